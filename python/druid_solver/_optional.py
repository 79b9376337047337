"""Packages that druid works with, and does not depend on."""

import importlib
import sys
from types import ModuleType


def require(module: str, purpose: str, package: str | None = None) -> ModuleType:
    """Imports a module, or says what needs it and how to get it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        package = package or module
        raise ModuleNotFoundError(f"{purpose} needs {package}: pip install {package}", name=module) from error


def is_instance(value: object, module: str, name: str) -> bool:
    """`isinstance` without an import: nobody has an instance of a class that has not been loaded."""
    kind = getattr(sys.modules.get(module), name, None)
    return kind is not None and isinstance(value, kind)


def is_frame(value: object) -> bool:
    return is_instance(value, "pandas", "DataFrame")


def is_sparse(value: object) -> bool:
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and bool(sparse.issparse(value))
