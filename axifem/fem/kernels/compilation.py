"""Compiles a kernel with Numba, whose cache on disk only saves time: a run never fails because of it."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from numba import njit
from numba.core.caching import FunctionCache

from axifem.compiling import compiling, report_compilation


class _OptionalCache(FunctionCache):
    """Numba's own raises if its files are damaged or cannot be written."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            if found := super().load_overload(sig, target_context):
                return found
        except Exception:  # unpickling damaged bytes can raise anything
            with suppress(OSError):
                self.flush()
        report_compilation()
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    kernel: Any = njit(error_model="numpy", fastmath={"reassoc", "contract"})(function)
    kernel.compile = compiling()(kernel.compile)  # the first call does that, which is no part of solving
    with suppress(RuntimeError):  # no folder for the cache can be made
        # This is what `cache=True` does. Should Numba rename the attribute, only the cache is lost, and a test fails.
        kernel._cache = _OptionalCache(function)
    return kernel


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """For a part of a kernel."""
    options: dict[str, Any] = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return njit(error_model="numpy", **options)(function)
