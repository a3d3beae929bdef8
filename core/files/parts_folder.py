"""The folder NAME.parts beside NAME.vrt: its lock, and which files in it are this plugin's.

Their names start with the key of the run that wrote them. So the parts of a finished result, and
those of a run that will replace it, lie side by side until the new VRT has landed.
"""

from __future__ import annotations

import errno
import os
import re
import sys
import uuid
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path, PureWindowsPath

from ..errors import ProfileError
from .disk import delete

SUFFIX = ".parts"
LOCK = "attributeprofiles.lock"
OURS = re.compile(
    r"[0-9a-f]{12}_("
    r"[0-9a-f]{12}\.checkpoint|[0-9a-f]{32}\.partial|b\d+-\d+_y\d+-\d+_x\d+-\d+_[0-9a-f]{8}\.tif"
    r")(\.aux\.xml)?"
)
WORTH_KEEPING_BYTES = 1 << 20
"""A stopped run that has written no part, and less than this, leaves nothing behind."""


class PartsFolder:
    """A VRT's folder of parts, locked until `close` or until the process dies.

    `key` starts the names of this run's parts. `wanted` are those that the new VRT refers to.
    """

    def __init__(self, target: Path) -> None:
        self.path = target.with_suffix(SUFFIX)
        self.key = ""
        self.wanted: set[str] = set()
        if self.path.exists() and not self.path.is_dir():
            raise ProfileError(
                f"The parts of {target.name} go into a folder {self.path.name}, but there is a "
                "file of that name.",
                "Choose another name.",
            )
        self._is_new = not self.path.exists()
        self.path.mkdir(exist_ok=True)
        self._check_length()
        self._lock = os.open(self.path / LOCK, os.O_RDWR | os.O_CREAT, 0o666)
        if not _try_lock(self._lock, self.path / LOCK):
            os.close(self._lock)
            raise ProfileError(
                f"Another run is writing {target}.",
                "Wait until it ends, stop it, or choose another name.",
            )
        for file in self.files():
            if file.suffix == ".partial":  # Cut short by a stop, and perhaps by a full disk.
                with suppress(OSError):
                    file.unlink()

    def _check_length(self) -> None:
        """Try a name as long as a part's, since Windows may allow a path only 260 characters."""
        trial = self.path / f"{'0' * 12}_{uuid.uuid4().hex}.partial.aux.xml"
        try:
            trial.touch()
            delete(trial)
        except OSError:
            if self._is_new:
                self.path.rmdir()
            raise

    def files(self) -> list[Path]:
        """List the files that this plugin has written here."""
        return [file for file in sorted(self.path.iterdir()) if OURS.fullmatch(file.name)]

    def remove_unwanted(self, inputs: Collection[Path]) -> None:
        """Delete the files that no VRT beside the folder needs. One that is open stays for now.

        So an earlier result keeps its parts if the user has renamed or copied its VRT.
        """
        unwanted = {file.name for file in self.files()} - self.wanted
        unwanted -= {path.name for path in inputs}
        for vrt in self.path.parent.glob("*.[vV][rR][tT]"):
            with suppress(OSError):
                unwanted -= _needed_by(vrt, unwanted)
        for name in unwanted:
            with suppress(OSError):
                (self.path / name).unlink()

    def remove_own(self) -> None:
        """Delete the parts that this run has written."""
        with suppress(OSError):
            for file in self.files():
                if self.key and file.name.startswith(self.key):
                    delete(file)

    def close(self) -> None:
        """Release the lock, and remove a new folder that holds too little to be worth resuming."""
        with suppress(OSError):
            files = self.files()
            is_little = sum(file.stat().st_size for file in files) < WORTH_KEEPING_BYTES
            if self._is_new and is_little and not any(file.suffix == ".tif" for file in files):
                self.remove_unwanted(())
        if sys.platform == "win32":  # It cannot delete an open file, so another's lock is safe.
            os.close(self._lock)
        with suppress(OSError):
            (self.path / LOCK).unlink()
        if sys.platform != "win32":
            os.close(self._lock)
        if self._is_new:
            with suppress(OSError):
                self.path.rmdir()


def _needed_by(vrt: Path, names: Collection[str]) -> set[str]:
    """Find the files that a VRT reads. A damaged one keeps all of each run that it mentions."""
    from .bindings import attempt, gdal  # Not at the plugin's load, as they bring numpy.
    from .gdal_xml import source_paths

    text = vrt.read_text("utf-8-sig", "replace")
    keys = tuple(key for key in {name.partition("_")[0] for name in names} if key in text)
    if not keys:  # So a large mosaic is not parsed.
        return set()
    with attempt():
        paths = source_paths(gdal.ParseXMLString(text), "")
        # It may have been written on Windows, and name a part as vrt://NAME?bands=1.
        return {PureWindowsPath(path).name.partition("?")[0] for path in paths}
    return {name for name in names if name.startswith(keys)}


def _try_lock(descriptor: int, path: Path) -> bool:
    """Lock an open file, and tell whether this run now has it to itself."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
            return True
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        # A run that was just ending may have deleted it.
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except OSError as error:
        # Some network disks have no locks, for which Windows says EINVAL. The keys still keep two
        # runs' parts apart.
        return error.errno in (errno.ENOLCK, errno.ENOTSUP, errno.ENOSYS, errno.EINVAL)
