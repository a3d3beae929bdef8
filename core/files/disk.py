"""Operations on files that fail on Windows where they would not elsewhere."""

from __future__ import annotations

import os
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

RETRY_SECONDS = (0.1, 0.4, 1.0)
DISK_CURE = "The disk may be full: free some space, or write to another disk."


def move(source: Path, destination: Path) -> None:
    """Rename a file or a folder, and replace any file of that name."""
    _with_retries(lambda: os.replace(source, destination))


def delete(path: Path) -> None:
    """Delete a file, if it exists."""
    _with_retries(lambda: path.unlink(missing_ok=True))


def real_path(path: str | Path) -> Path:
    """Make a path absolute, and follow its links where its drive lets Windows do so."""
    try:
        return Path(os.path.realpath(path))
    except OSError:
        return Path(os.path.abspath(path))


def _with_retries(change: Callable[[], None]) -> None:
    """Make a change to a file that a virus scanner, a preview or a backup may hold briefly."""
    for pause in RETRY_SECONDS:
        with suppress(PermissionError):
            change()
            return
        time.sleep(pause)
    change()
