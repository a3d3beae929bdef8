"""Installs libraries into a QGIS profile: stage, check, then swap in."""

from __future__ import annotations

import os
import shutil
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from ..core.errors import ProfileError, prefixed
from ..core.progress import SILENT, Progress
from .folder import adopt, library_folder, qgis_path
from .interpreter import VERSION, find_interpreter
from .libraries import Library, outdated_message, unusable_cure
from .pip_command import find_pip, pip_install
from .signing import signing_obstacle
from .survey import Survey, survey, wheel_name

GDAL_ARRAYS = "osgeo.gdal_array"
FOREIGN_SIGNATURE = "different Team IDs"
"""How macOS refuses a wheel to a notarised QGIS's `python`, even if QGIS itself may load it."""
ABANDONED_AFTER_SECONDS = 24 * 3600


class Installation(NamedTuple):
    """Where the libraries are, what was added, and whether QGIS must start again to use it."""

    folder: Path
    added: list[str]
    needs_restart: bool


def install(
    profile_folder: Path,
    libraries: Sequence[Library],
    wheels: Path | None = None,
    proxy: str = "",
    progress: Progress = SILENT,
    optional: Sequence[str] = (),
) -> Installation:
    """Install what QGIS lacks of `libraries`, in place of any earlier installation.

    They come from the folder `wheels` if it is given, else from pip's package index.
    A failure or cancelling changes nothing. The `optional` requirements are not imported,
    and one that cannot be had is left out with a warning.
    """
    if obstacle := signing_obstacle():
        raise ProfileError(obstacle)
    if wheels:
        _check_wheel_folder(wheels)
    folder = library_folder(profile_folder)
    modules = [*(library.module for library in libraries), GDAL_ARRAYS]
    try:
        with _staging(folder) as staged:
            python = find_interpreter(progress)
            progress.info(f"Python {VERSION}: {python}")
            pip = find_pip(python, wheels, progress)
            before = survey(python, qgis_path(folder), modules, progress)
            present = before.versions(libraries)
            _check_present(libraries, present, before, progress)
            progress.advance(0.1)

            requirements = [library.requirement for library in libraries]
            pip_install(pip, requirements, present, staged, wheels, proxy, progress)
            progress.advance(0.7)
            for requirement in optional:
                try:
                    pip_install(pip, [requirement], present, staged, wheels, proxy, progress)
                except ProfileError as error:
                    loss = (
                        f"{requirement} was left out. Everything runs without it, and running "
                        "Install Dependencies again can add it. "
                    )
                    progress.warn(prefixed(loss, error.message))
            progress.advance(0.8)

            progress.info("Checking that the libraries work")
            after = survey(python, [*qgis_path(folder), str(staged)], modules, progress)
            _check_imports(before, after, progress)
            added = sorted(record.stem for record in staged.glob("*.dist-info"))
            progress.advance(1.0)
            return Installation(folder, added, needs_restart=not adopt(staged, profile_folder))
    except OSError as error:
        raise ProfileError(
            f"The libraries cannot be written to {folder}: {error}.",
            "Check the folder's permissions and the free disk space.",
        ) from error


def _check_wheel_folder(wheels: Path) -> None:
    """Refuse a folder that holds no wheel."""
    if not os.path.isdir(wheels) or not any(wheels.glob("*.whl")):
        raise ProfileError(
            f"There are no wheels (.whl files) in {wheels}.",
            "Choose the folder that holds them, or none to download the libraries.",
        )


@contextmanager
def _staging(folder: Path) -> Iterator[Path]:
    """Yield a new folder on the same disk as `folder`, and delete it unless it was renamed."""
    for leftover in [*folder.parent.glob("new-*"), *folder.parent.glob("old-*")]:
        if time.time() - leftover.stat().st_mtime > ABANDONED_AFTER_SECONDS:
            shutil.rmtree(leftover, ignore_errors=True)
    staged = folder.with_name(f"new-{os.urandom(4).hex()}")
    staged.mkdir(parents=True)
    try:
        yield staged
    finally:
        shutil.rmtree(staged, ignore_errors=True)
        with suppress(OSError):
            folder.parent.rmdir()  # Only if it is empty.


def _check_present(
    libraries: Sequence[Library], present: Mapping[str, str], before: Survey, progress: Progress
) -> None:
    """Refuse QGIS's own copy of a library if it is too old or broken, as it is the one imported."""
    versions = {
        item: present[name] for item in libraries if (name := wheel_name(item.name)) in present
    }
    if outdated := outdated_message(versions):
        raise ProfileError(outdated)
    for library, version in versions.items():
        failure = before.failures.get(library.module)
        # A module that it misses may be among those about to be installed.
        if failure and not failure.startswith("ModuleNotFoundError"):
            raise ProfileError(
                f"QGIS's Python has {library.name} {version}, which does not work ({failure}).",
                unusable_cure(),
            )
        progress.info(f"Keeping QGIS's {library.name} {version}")


def _check_imports(before: Survey, after: Survey, progress: Progress) -> None:
    untested = [module for module, cause in after.failures.items() if FOREIGN_SIGNATURE in cause]
    if untested:
        progress.warn(
            f"macOS lets only QGIS itself load {', '.join(untested)}, so the first run will be "
            "their test."
        )
    failures = [
        f"{module}: {failure}"
        for module, failure in after.failures.items()
        if module not in untested and (module != GDAL_ARRAYS or module not in before.failures)
    ]
    if failures:
        raise ProfileError(
            "The libraries do not work in QGIS's Python, so they were not kept.",
            "Try other versions from a folder of wheels, or update QGIS.\n" + "\n".join(failures),
        )
