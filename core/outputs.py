"""A run's output files, which appear together when it succeeds and not at all otherwise."""

from __future__ import annotations

import errno
import os
import shutil
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from .errors import ProfileError
from .progress import Progress

DESCRIPTIONS = (".aux.xml", ".ovr", ".msk")
"""Files beside a raster that describe its pixels, and would be wrong for new ones."""

BEST_COMPRESSION = 0.03


class Outputs:
    """Each output is written in a folder "NAME.*.partial" beside its place, then moved there."""

    def __init__(self) -> None:
        self._inputs: list[Path] = []
        self._folders: dict[Path, Path] = {}

    def __enter__(self) -> Outputs:
        return self

    def __exit__(self, kind: object, error: BaseException | None, _: object) -> None:
        try:
            if error is None:
                self._move_into_place()
            elif isinstance(error, OSError) and self._folders:
                raise _unwritable(", ".join(map(str, self._folders)), error) from error
        finally:
            for folder in self._folders.values():
                shutil.rmtree(folder, ignore_errors=True)

    def protect(self, inputs: Iterable[str]) -> None:
        """Never replace these files."""
        self._inputs += map(Path, inputs)
        for target in self._folders:
            self._check_replaceable(target)

    def stage(self, path: str) -> Path:
        """Check that `path` can be written, and return where to write it meanwhile."""
        target = Path(os.path.realpath(path))
        if any(os.path.normcase(target) == os.path.normcase(other) for other in self._folders):
            raise ProfileError(f"Two outputs are both {path}. Give each its own name.")
        try:
            self._check_replaceable(target)
            folder = tempfile.mkdtemp(".partial", target.name[:40] + ".", target.parent)
        except OSError as error:
            raise _unwritable(path, error) from error
        self._folders[target] = Path(folder)
        return Path(folder) / target.name

    def _check_replaceable(self, target: Path) -> None:
        if not target.exists():
            return
        if any(os.path.exists(source) and target.samefile(source) for source in self._inputs):
            raise ProfileError(f"The output {target} is also an input. Choose another name.")
        if not target.is_file():
            raise ProfileError(f"The output {target} is not a file. Give a file's name.")
        if not os.access(target, os.W_OK):
            raise ProfileError(f"The output {target} is read-only. Choose another name.")

    def _move_into_place(self) -> None:
        """Old files step aside first, and come back if any move fails."""
        moves: list[tuple[Path, Path]] = []
        for target, folder in self._folders.items():
            new = sorted(folder.iterdir(), key=lambda file: file.name == target.name)
            names = {file.name for file in new} | {target.name + end for end in DESCRIPTIONS}
            old = [path for name in sorted(names) if (path := target.parent / name).exists()]
            for path in old:
                self._check_replaceable(path)
            moves += [(path, folder / f"{index}.old") for index, path in enumerate(old)]
            moves += [(file, target.parent / file.name) for file in new]
        for done, (source, destination) in enumerate(moves):
            try:
                os.replace(source, destination)
            except OSError as error:
                for earlier, moved in reversed(moves[:done]):
                    with suppress(OSError):
                        os.replace(moved, earlier)
                raise _unwritable(", ".join(map(str, self._folders)), error) from error


def check_space(staged: Path, raw_bytes: int, progress: Progress) -> None:
    """Refuse a raster that cannot fit however well it compresses, and warn if it may not."""
    free = shutil.disk_usage(staged.parent).free
    sizes = f"{staged.name} takes {raw_bytes / 1e6:,.1f} MB before compression"
    if raw_bytes > 1e6:
        progress.info(f"{sizes}.")
    if free < raw_bytes * BEST_COMPRESSION:
        raise ProfileError(
            f"There is not enough disk space: {sizes}, and {staged.parent.parent} has "
            f"{free / 1e6:,.1f} MB free. Free some space, or write to another disk."
        )
    if free < raw_bytes:
        progress.warn(f"The disk may fill up: {sizes}, and {free / 1e6:,.1f} MB are free.")


def _unwritable(path: str, error: OSError) -> ProfileError:
    cures = {
        errno.ENOENT: "Create the folder first, or choose another.",
        errno.ENOSPC: "Free some disk space, or write to another disk.",
    }
    usual = "Choose a folder that you can write to, and close any program that has the file open."
    return ProfileError(
        f"Cannot write {path}: {error.strerror}. {cures.get(error.errno or 0, usual)}"
    )
