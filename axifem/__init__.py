"""Heat transfer inside piston machines.

The names in ``__all__`` are the public interface. Every module below this one is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from axifem.errors import CaseError, RunError

if TYPE_CHECKING:
    from axifem.case.loading import load_case
    from axifem.case.schema import Case

__all__ = ["Case", "CaseError", "RunError", "load_case"]

# Imported on first use, so that `axifem --help` does not wait for the numerical libraries.
_HOMES = {
    "Case": "case.schema",
    "load_case": "case.loading",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'axifem' has no attribute {name!r}")
    return getattr(import_module(f"axifem.{_HOMES[name]}"), name)
