"""What the estimators share: checked data, base classes, and the correction for error."""
