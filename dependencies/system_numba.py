"""Whether a numba from a Linux distribution or from conda can run inside QGIS.

Some crash QGIS as soon as they compile, although they work in a plain Python (qgis/QGIS#63594).
Whoever has one may never run Install Dependencies, so it is tried in a separate process before its
first use. A numba that passes is remembered until it or QGIS is updated.
"""

from __future__ import annotations

import hashlib
import os
import sys
from contextlib import suppress
from functools import cache
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

from ..core.errors import ProfileError
from ..core.progress import SILENT
from .interpreter import find_interpreter
from .survey import survey


@cache
def numba_obstacle(home: Path) -> str | None:
    """Say why the numba in the folder `home` must not be used and what to do. None if it may."""
    if sys.platform != "linux" or "qgis.core" not in sys.modules or _is_from_a_wheel(home):
        return None
    passed = _record_of_passing()
    if os.path.exists(passed):
        return None
    try:
        python = find_interpreter(SILENT)
    except ProfileError:  # It cannot be tried, and most work.
        return None
    try:
        survey(python, [entry for entry in sys.path if os.path.isabs(entry)], ["numba"], SILENT)
    except ProfileError as crash:
        return str(crash)
    with suppress(OSError):
        passed.parent.mkdir(parents=True, exist_ok=True)
        passed.touch()
    return None


def _is_from_a_wheel(home: Path) -> bool:
    """Tell whether the numba in a folder was installed by pip or uv.

    Wheels bring their own LLVM, and those of Install Dependencies were tried when installed.
    """
    records = metadata.distributions(name="numba", path=[str(home)])
    return any((record.read_text("INSTALLER") or "").strip() in ("pip", "uv") for record in records)


def _record_of_passing() -> Path:
    """Return the path of the file that marks this numba, llvmlite and QGIS as tried together."""
    specs = map(find_spec, ("numba", "llvmlite", "qgis"))
    files = [(spec.origin, os.stat(spec.origin).st_ctime) for spec in specs if spec and spec.origin]
    name = hashlib.sha256(repr(files).encode()).hexdigest()[:16]
    folder = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(folder, "attributeprofiles", f"numba-runs-{name}")
