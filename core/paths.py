"""Finding a place for a new file: a folder that takes it, and names to try."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from itertools import count
from pathlib import Path


def is_writable(folder: Path) -> bool:
    """Make a folder if need be, and try a file in it: `os.access` misses Windows's permissions."""
    trial = folder / f"trial-{os.urandom(8).hex()}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        trial.touch(0o600, exist_ok=False)
        trial.unlink()
    except OSError:
        return False
    return True


def numbered(name: str, separator: str = "_") -> Iterator[str]:
    """Yield a name, and then that name with 2, 3 and so on, without end."""
    yield name
    for number in count(2):
        yield f"{name}{separator}{number}"


def safe_stem(name: str) -> str:
    """Turn a layer's name into the start of a file's name that any system takes."""
    return re.sub(r"[^\w-]+", "_", name).strip("_")[:60] or "image"
