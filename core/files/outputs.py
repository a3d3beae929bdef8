"""A run's output files, which appear together when it succeeds and not at all otherwise."""

from __future__ import annotations

import errno
import hashlib
import os
import shutil
import stat
import sys
import uuid
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from itertools import count
from pathlib import Path

from ..errors import ProfileError
from ..paths import numbered
from ..progress import Progress
from .disk import delete, move, real_path
from .parts_folder import PartsFolder
from .qml import SharedStyle, can_have_style, share_styles
from .side_files import check_spares_namesakes, describing, written_with

BEST_COMPRESSION = 0.03
DEVICE_PREFIX = "\\\\.\\"
LONGEST_ENDING = ".aux.xml"

Moves = list[tuple[Path, Path]]


class Holder:
    """The program that starts a run, and may have old outputs open. This default has none open."""

    def holds(self, path: Path) -> bool:
        """Tell whether the program has this file open, and can release it."""
        return False

    def released(self) -> AbstractContextManager[None]:
        """Close the old outputs until the context ends, and then open what is there."""
        return nullcontext()


_holder: ContextVar[Holder] = ContextVar("holder")


@contextmanager
def held_by(holder: Holder) -> Iterator[None]:
    """Name the holder of old outputs for the runs that this thread starts in the context."""
    token = _holder.set(holder)
    try:
        yield
    finally:
        _holder.reset(token)


class Outputs:
    """A run's output files, which land together when it succeeds.

    Each output is written in a folder "NAME.*.partial" beside its place, then moved there. Parts
    are written straight into their folder instead, under names derived from the run's `key`. A run
    that `is_resumable` sets that key from all that its result depends on, and its parts outlast a
    failure.
    """

    def __init__(self) -> None:
        self.key = uuid.uuid4().hex[:12]
        self.is_resumable = False
        self.parts_folders: list[PartsFolder] = []
        self._inputs: list[Path] = []
        self._folders: dict[Path, Path] = {}
        self._kept: dict[Path, Path] = {}
        self._holder = _holder.get(Holder())

    def __enter__(self) -> Outputs:
        return self

    def __exit__(self, kind: object, error: BaseException | None, _: object) -> None:
        try:
            if error is None:
                self._land()
            elif isinstance(error, OSError) and self._folders:
                failure = _unwritable(", ".join(map(str, self._folders)), error)
                if self.is_resumable:
                    failure = ProfileError(
                        failure.message, "The same command then goes on from here."
                    )
                raise failure from error
        finally:
            for folder in self._folders.values():
                shutil.rmtree(folder, ignore_errors=True)
            for parts in self.parts_folders:
                if error and not self.is_resumable:
                    parts.remove_own()
                parts.close()

    def parts_folder(self, path: str) -> PartsFolder:
        """Create and lock the folder of a VRT's parts."""
        target = _target(path)
        self._check_apart(target)
        try:
            self.parts_folders.append(PartsFolder(target))
        except OSError as error:
            raise _unwritable(path, error) from error
        return self.parts_folders[-1]

    def protect(self, inputs: Iterable[str]) -> None:
        """Note these files as inputs, and refuse any output that would replace one."""
        self._inputs += map(Path, inputs)
        for target in self._folders:
            for path in _affected(target):
                self._check_not_an_input(path)

    def stage(self, path: str) -> Path:
        """Check that `path` can be written, and return where to write it meanwhile."""
        target = _target(path)
        self._check_apart(target)
        folder = self._staging_folder(target)
        try:
            for old in _affected(target):
                self._check_replaceable(old)
                if not self._holder.holds(target):
                    _check_not_locked(old)
            check_spares_namesakes(target)
            folder.mkdir()
            self._folders[target] = folder
            trial = folder / f"{target.name}{LONGEST_ENDING}"  # The name may be illegal or long.
            trial.touch()
            delete(trial)
        except OSError as error:
            raise _unwritable(path, error) from error
        return folder / target.name

    def _staging_folder(self, target: Path) -> Path:
        """Name a folder to write in. A run in parts reuses its last one, which a kill left behind.

        Not mkdtemp: on Windows it spins on a folder that it cannot write to, and it gives its files
        private permissions, which they keep when they are moved.
        """
        if self.parts_folders:  # Its lock shows that no other run has that folder.
            owner = os.fsencode(self.parts_folders[0].path / target.name)
            token = hashlib.sha256(owner).hexdigest()[:8]
            folder = target.with_name(f"{target.stem[:20]}.{token}.partial")
            if not any(folder.glob("*.old")):  # Those would be earlier results, set aside.
                shutil.rmtree(folder, ignore_errors=True)
            if not folder.exists():
                return folder
        return target.with_name(f"{target.stem[:20]}.{uuid.uuid4().hex[:8]}.partial")

    def keep_old(self, path: str) -> Path:
        """Have the file that an output replaces, with its side files, kept under a new name.

        Returns that name.
        """
        target = _target(path)
        taken = [file.name.casefold() for file in target.parent.iterdir()]
        for stem in numbered(f"{target.stem}_old"):
            if not any(name.startswith(f"{stem.casefold()}.") for name in taken):
                break
        self._kept[target] = target.with_name(stem + target.suffix)
        return self._kept[target]

    def _check_apart(self, target: Path) -> None:
        """Refuse an output that shares a file with an earlier one."""
        for other in self._folders:
            if _folded_files(target) & _folded_files(other):
                problem = f"would share the side files of {target}"
                if target.name.casefold() == other.name.casefold():
                    problem = f"are both {target}"
                raise ProfileError(f"Two outputs {problem}.", "Give each its own name.")

    def _check_not_an_input(self, path: Path) -> None:
        if path.exists() and any(
            os.path.exists(given) and path.samefile(given) for given in self._inputs
        ):
            raise ProfileError(f"The output {path} is also an input.", "Choose another name.")

    def _check_replaceable(self, path: Path) -> None:
        self._check_not_an_input(path)
        if not path.is_file():
            raise ProfileError(f"The output {path} is not a file.", "Give a file's name.")
        if not os.access(path, os.W_OK) or _is_anothers(path):
            raise ProfileError(f"The output {path} is read-only.", "Choose another name.")

    def _land(self) -> None:
        """Move all outputs into place. If that fails, keep them under other names."""
        stale_styles = share_styles(self._folders)
        new = {target: sorted(folder.iterdir()) for target, folder in self._folders.items()}
        replaces = any(target.exists() for target in new)
        landed = False
        try:
            with self._holder.released() if replaces else nullcontext():
                _move_all(self._moves(new, stale_styles))
                landed = True
                for parts in self.parts_folders:
                    parts.remove_unwanted(self._inputs)
        except Exception as error:  # Whatever it is, it must not cost the results.
            if landed:
                raise
            names = ", ".join(map(str, new))
            failure = _unwritable(names, error) if isinstance(error, OSError) else error
            cause = failure.message if isinstance(failure, ProfileError) else str(failure)
            # A VRT names its parts and masks, so under another name it would read the old one's.
            if any(target.suffix.lower() == ".vrt" for target in new) and not self._has_old_files():
                raise ProfileError(cause, "Then run the same command again.") from error
            raise ProfileError(cause, f"The results are kept as {self._rescue(new)}.") from error

    def _moves(self, new: dict[Path, list[Path]], stale: dict[Path, list[Path]]) -> Moves:
        """List the moves that land the outputs: old files aside, then side files, then each."""
        aside: dict[Path, Path] = {}
        moves: Moves = []
        for target, files in new.items():
            places = {file: target.parent / file.name for file in files}
            for path in (target, *describing(target), *stale.get(target, ()), *places.values()):
                if path.exists() and path not in aside:
                    self._check_replaceable(path)
                    aside[path] = self._folders[target] / f"{len(aside)}.old"
                    if kept := self._kept.get(target):
                        aside[path] = path.with_name(kept.stem + path.name[len(target.stem) :])
            moves += sorted(places.items(), key=lambda pair: pair[1] == target)
        return [*aside.items(), *moves]

    def _has_old_files(self) -> bool:
        """Tell whether an old file was set aside and could not come back. Its folder must stay."""
        return any(any(folder.glob("*.old")) for folder in self._folders.values())

    def _rescue(self, new: dict[Path, list[Path]]) -> str:
        """Give the results free names or, failing that, leave them where they are."""
        for number in count(2):
            moves = [
                (
                    file,
                    target.with_name(file.name.replace(target.stem, f"{target.stem}-{number}", 1)),
                )
                for target, files in new.items()
                for file in files
            ]
            kept = [target.with_name(f"{target.stem}-{number}{target.suffix}") for target in new]
            if not any(os.path.lexists(path) for path in (*kept, *(place for _, place in moves))):
                break
        try:
            if not self._has_old_files():
                _move_all(moves)
                return ", ".join(map(str, kept))
        except OSError:
            pass
        folders, self._folders = self._folders, {}
        return ", ".join(str(folder / target.name) for target, folder in folders.items())


def _target(path: str) -> Path:
    """Return an output's real path. Refuses a name that Windows takes for a device or a stream."""
    if sys.platform == "win32":
        whole = os.path.abspath(path)
        if whole.startswith(DEVICE_PREFIX) or ":" in os.path.basename(whole):
            raise ProfileError(
                f"Cannot write {path}: Windows allows no file of that name.",
                "Choose a name without a colon, and other than AUX, CON, NUL, PRN, COM1 or LPT1.",
            )
    return real_path(path)


def _folded_files(target: Path) -> set[str]:
    """List an output's files without regard to case, as Windows and macOS compare them."""
    return {str(file).casefold() for file in (target, *written_with(target))}


def _affected(target: Path) -> list[Path]:
    """List the existing files that a new output replaces or takes away."""
    files = [target, *describing(target), *written_with(target)]
    if can_have_style(target) and (style := SharedStyle(target)).is_open_to(target):
        files.append(style.path)
    return [file for file in dict.fromkeys(files) if file.exists()]


def _check_not_locked(path: Path) -> None:
    """Refuse a file that another program has open.

    Renaming a file to itself does nothing, but Windows refuses it while the file is open.
    """
    try:
        os.replace(path, path)
    except PermissionError as error:
        raise ProfileError(
            f"Cannot replace {path}: {error.strerror}.",
            "Close the program that has it open, or choose another name.",
        ) from error


def _is_anothers(path: Path) -> bool:
    """Tell whether a folder's sticky bit keeps this user from replacing another's file."""
    folder = path.parent.stat()
    if not folder.st_mode & stat.S_ISVTX or not hasattr(os, "geteuid"):
        return False
    return os.geteuid() not in (0, folder.st_uid, path.stat().st_uid)


def _move_all(moves: Moves) -> None:
    """Move all of the files or, if one fails, move the others back."""
    for done, (source, destination) in enumerate(moves):
        try:
            move(source, destination)
        except OSError:
            for earlier, moved in reversed(moves[:done]):
                with suppress(OSError):
                    move(moved, earlier)
            raise


def check_space(staged: Path, raw_bytes: int, written_bytes: int, progress: Progress) -> None:
    """Refuse a raster that cannot fit however well it compresses, and warn if it may not."""
    free = shutil.disk_usage(staged.parent).free
    sizes = f"{staged.name} takes {raw_bytes / 1e6:,.1f} MB before compression"
    if raw_bytes > 1e6:
        progress.info(f"Disk space: {sizes}, and {free / 1e6:,.0f} MB are free.")
    if free + written_bytes < raw_bytes * BEST_COMPRESSION:
        raise ProfileError(
            f"There is not enough disk space: {sizes}, and {staged.parent.parent} has "
            f"{free / 1e6:,.1f} MB free.",
            "Free some space, or write to another disk.",
        )
    if free + written_bytes < raw_bytes:
        progress.warn(f"The disk may fill up: {sizes}, and {free / 1e6:,.1f} MB are free.")


def _unwritable(path: str, error: OSError) -> ProfileError:
    """Turn the system's error into one that names the cure."""
    cures = {
        errno.ENOENT: "Create the folder first, or choose another or a shorter path.",
        errno.ENAMETOOLONG: "Choose a shorter name or folder.",
        errno.EINVAL: "Choose a name without characters such as : ? * or |.",
        errno.ENOSPC: "Free some disk space, or write to another disk.",
    }
    usual = "Choose a folder that you can write to, and close any program that has the file open."
    return ProfileError(
        f"Cannot write {path}: {error.strerror}.", cures.get(error.errno or 0, usual)
    )
