"""Late imports of the extras."""

import importlib
from types import ModuleType


def import_extra(module: str, *, extra: str, purpose: str) -> ModuleType:
    """Import ``module``, or say which extra provides it and how to install that."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {module.partition('.')[0]}, which could not be imported. Install it "
            f'with: pip install "sklearn-mvmr[{extra}]" (in a clone: pip install ".[{extra}]")'
        ) from error


def arrow(part: str = "compute") -> tuple[ModuleType, ModuleType]:
    """``pyarrow``, and one of its modules."""
    module = import_extra(
        f"pyarrow.{part}", extra="gwas", purpose="Reading GWAS results or a panel"
    )
    return importlib.import_module("pyarrow"), module
