"""What Python code needs on the threads of QGIS's pools."""

import ctypes
from contextlib import suppress


def keep_thread_state() -> None:
    """Let this thread keep its Python state between tasks. Call it before any import there.

    Python frees that state after each task, but SciPy's pybind11 remembers the state of the thread
    that first imported it. A later task on that thread would then freeze QGIS (pybind11's #2888).
    """
    with suppress(AttributeError):  # Where Python's own functions are hidden from ctypes.
        ctypes.pythonapi.PyGILState_Ensure()  # Never released, so the state is never freed.
