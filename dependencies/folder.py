"""The folder of a QGIS profile that holds the installed libraries."""

from __future__ import annotations

import importlib
import os
import shutil
import sys
import sysconfig
from contextlib import suppress
from pathlib import Path

from ..core.files.disk import move


def library_folder(profile_folder: Path) -> Path:
    """Return the libraries' folder for this Python version and platform, as wheels fit only one."""
    if sys.platform == "win32":
        platform = sysconfig.get_platform()
    else:
        platform = f"{sys.platform}-{os.uname().machine}"
    version = f"{sys.version_info.major}.{sys.version_info.minor}"
    return profile_folder.absolute() / "attributeprofiles" / f"py{version}-{platform}"


def qgis_path(folder: Path) -> list[str]:
    """Return QGIS's own module search path: that without the libraries' folder."""
    return [entry for entry in sys.path if os.path.isabs(entry) and Path(entry) != folder]


def activate(profile_folder: Path) -> None:
    """Make the installed libraries importable, behind everything that QGIS has."""
    folder = library_folder(profile_folder)
    with suppress(OSError):  # Another QGIS holds the old libraries: a later start will do it.
        if _pending(folder).is_dir() and not _is_in_use(folder):
            _replace(folder, _pending(folder))
    if os.path.isdir(folder):
        if str(folder) not in sys.path:
            sys.path.append(str(folder))
        importlib.invalidate_caches()


def adopt(staged: Path, profile_folder: Path) -> bool:
    """Put checked libraries in place. False if they have to wait for QGIS's next start."""
    pending = _pending(library_folder(profile_folder))
    _replace(pending, staged)
    activate(profile_folder)
    return not pending.exists()


def _pending(folder: Path) -> Path:
    return folder.with_name(f"{folder.name}.next")


def _is_in_use(folder: Path) -> bool:
    """Tell whether any library in a folder is loaded.

    Replacing loaded libraries would mix two versions, and Windows forbids it.
    """
    return (
        str(folder) in sys.path
        and folder.is_dir()
        and any(name.partition(".")[0] in sys.modules for name in os.listdir(folder))
    )


def _replace(folder: Path, new: Path) -> None:
    """Rename `new` to `folder`, keeping what was there if that fails."""
    if not folder.exists():
        move(new, folder)
        return
    old = folder.with_name(f"old-{os.urandom(4).hex()}")
    move(folder, old)
    try:
        move(new, folder)
    except OSError:
        move(old, folder)
        raise
    shutil.rmtree(old, ignore_errors=True)
