"""The package's warning class."""


class MRWarning(UserWarning):
    """A result was produced, but something about it needs the user's attention."""

    _finding: object = None  # What was recorded with it.
