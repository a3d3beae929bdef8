"""Finds the Python program that matches the Python running inside QGIS."""

from __future__ import annotations

import os
import platform
import shutil
import sys
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

from ..core.errors import ProfileError
from ..core.progress import Progress
from .commands import run

VERSION = f"{sys.version_info.major}.{sys.version_info.minor}"

_PRINT_IDENTITY = (
    "import importlib.machinery as m, platform, sys;"
    "print('%d.%d' % sys.version_info[:2], m.EXTENSION_SUFFIXES[0], platform.machine())"
)


def find_interpreter(progress: Progress) -> Path:
    """The first candidate that has this Python's version and takes the same compiled modules."""
    identity = f"{VERSION} {EXTENSION_SUFFIXES[0]} {platform.machine()}"
    for candidate in _candidates():
        if identity in run([candidate, "-c", _PRINT_IDENTITY], progress).lines:
            return candidate
    raise ProfileError(
        f"No Python {VERSION} program was found in {sys.exec_prefix}, beside QGIS or on the PATH. "
        "Add the folder of QGIS's own Python to the PATH, and start QGIS again."
    )


def _candidates() -> list[Path]:
    """Existing programs, the likeliest first. Never QGIS itself, which would open a window."""
    program = Path(sys.executable or "")
    folders = [
        Path(sys.exec_prefix),  # OSGeo4W and conda on Windows
        Path(sys.exec_prefix, "bin"),  # Linux, and Python frameworks on macOS
        program.parent / "bin",  # QGIS.app/Contents/MacOS/bin
        program.parent,  # OSGeo4W's bin, and QGIS.app/Contents/MacOS
    ]
    names = [f"python{VERSION}", "python3", "python", "python.exe", "python3.exe"]
    paths = [program] if program.name.lower().startswith("python") else []
    paths += [folder / name for folder in folders if folder.is_absolute() for name in names]
    paths += [Path(found) for found in map(shutil.which, names) if found]
    return [path for path in dict.fromkeys(paths) if os.path.isfile(path)]
