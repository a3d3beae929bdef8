"""How kernels are compiled: without the GIL, and cached on disk.

numba checks a cached kernel against its own source file only. So a kernel calls no helper of
another module, but for `multiply_add` and those of trees/primitives.py, whose meanings never
change. Where the plugin's folder is read-only, numba caches in the user's cache folder.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
from numba import extending
from numba.core import event, types

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a hot loop on its first call."""
    try:
        compiled = numba.njit(nogil=True, cache=True, error_model="numpy")(function)
    except RuntimeError:  # No folder at all is writable: compile in each process.
        compiled = numba.njit(nogil=True, error_model="numpy")(function)
    return cast(Function, compiled)


def inline(function: Function) -> Function:
    """Compile a small helper into the kernels that call it."""
    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))


def intrinsic(function: Callable[..., Any]) -> Any:
    """Define a call by the LLVM code for it. Callers leave its first argument out."""
    return extending.intrinsic(function)


@intrinsic
def multiply_add(_context: Any, factor: Any, _other: Any, _addend: Any) -> Any:
    """factor * other + addend, in the type of `factor`, rounded once.

    On a processor without that instruction float64 is emulated, since exact sums depend on it,
    and float32 is rounded twice, since it is used for speed.
    """

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        if factor == types.float64:
            return builder.fma(*arguments)
        product = builder.fmul(arguments[0], arguments[1], flags=["contract"])
        return builder.fadd(product, arguments[2], flags=["contract"])

    return factor(factor, factor, factor), generate


@contextmanager
def announcing_compilation(say: Callable[[str], None]) -> Iterator[None]:
    """Say so, once, if a kernel is not in the cache."""
    unsaid = ["Compiling for this computer. That adds some seconds to a method's first run only."]

    class Announcer(event.Listener):
        def on_start(self, _: object) -> None:
            while unsaid:
                say(unsaid.pop())

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        yield
