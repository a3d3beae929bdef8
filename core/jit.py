"""How kernels are compiled: without the GIL, and cached on disk.

numba checks a cached kernel against its own source file only. So a kernel calls no helper of
another module, but for `multiply_add` and those of builders/primitives.py, whose meanings never
change. Where the plugin's folder is read-only, numba caches in the user's cache folder.
"""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

try:
    import numba
except OSError as error:  # The system forbids its library, or running compiled code.
    raise ImportError(f"numba: {error}") from error
from numba import extending
from numba.core import event, types
from numba.misc.appdirs import AppDirs

from .paths import is_writable
from .progress import Progress

Function = TypeVar("Function", bound=Callable[..., Any])

COMPILING = "Compiling for this computer"
LULL_SECONDS = 0.5

_CONFIGURING = threading.Lock()


def kernel(function: Function) -> Function:
    """Compile a hot loop on its first call."""
    with _CONFIGURING:
        configured = numba.config.CACHE_DIR
        root = _cache_root(Path(function.__code__.co_filename).parent, configured)
        numba.config.CACHE_DIR = root or ""  # Read once, as the kernel is declared.
        try:
            compiled = numba.njit(nogil=True, cache=root is not None, error_model="numpy")(function)
        except RuntimeError:  # numba found no folder after all: compile in each process.
            compiled = numba.njit(nogil=True, error_model="numpy")(function)
        finally:
            numba.config.CACHE_DIR = configured
    return cast(Function, compiled)


@cache
def _cache_root(source_folder: Path, configured: str) -> str | None:
    """Choose the first writable one of numba's cache folders: "" for beside the source, or None.

    numba must not meet another: it tests by `tempfile`, which on Windows before Python 3.13
    tries an unwritable folder two billion times.
    """
    if configured and is_writable(Path(configured)):
        return configured
    if is_writable(source_folder / "__pycache__"):
        return ""
    users = AppDirs(appname="numba", appauthor=False).user_cache_dir
    return users if is_writable(Path(users)) else None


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
def announcing_compilation(progress: Progress) -> Iterator[Progress]:
    """Wrap a Progress so that its stage is COMPILING while numba compiles a kernel.

    Kernels compile on any thread, so the run's own thread announces it when it next looks up.
    """
    owner, listener = threading.get_ident(), _Compilations()
    stage, shown, unsaid = "", False, True

    def announce(name: str) -> None:
        nonlocal stage
        stage = name
        if not shown:
            progress.announce(name)

    def update() -> None:
        nonlocal shown, unsaid
        if threading.get_ident() == owner and shown != listener.is_busy:
            shown = not shown
            if unsaid:
                progress.info(f"{COMPILING}. That adds some seconds to a method's first run only.")
            unsaid = False
            progress.announce(COMPILING if shown else stage)

    def is_cancelled() -> bool:
        update()
        return progress.is_cancelled()

    listener.on_change = update
    with event.install_listener("numba:compile", listener):
        yield replace(progress, announce=announce, is_cancelled=is_cancelled)
    if shown:
        progress.announce(stage)


class _Compilations(event.Listener):
    """Tracks whether numba compiles. It stays busy a moment longer, as kernels come in runs."""

    def __init__(self) -> None:
        self.on_change: Callable[[], object] = bool
        self._running, self._ended = 0, -math.inf

    @property
    def is_busy(self) -> bool:
        return self._running > 0 or time.monotonic() - self._ended < LULL_SECONDS

    def on_start(self, _: object) -> None:
        self._running += 1  # numba compiles under a lock of its own.
        self.on_change()

    def on_end(self, _: object) -> None:
        self._running, self._ended = max(self._running - 1, 0), time.monotonic()
