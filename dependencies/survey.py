"""What a module search path offers, found without loading anything into QGIS."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from ..core.errors import ProfileError
from ..core.progress import Progress
from .commands import run
from .libraries import Library

_PUBLIC_VERSION = re.compile(r"\d+(\.\d+)*((a|b|rc)\d+)?")


class Survey(NamedTuple):
    """Versions by distribution, versions by imported module, and errors by module."""

    distributions: dict[str, str]
    imported: dict[str, str]
    failures: dict[str, str]

    def versions(self, libraries: Sequence[Library]) -> dict[str, str]:
        """Versions as pip reads them, by wheel name."""
        listed = list(self.distributions.items())
        # An import tells the truth where a bundle's metadata is absent or stale.
        imported = [(library.name, self.imported.get(library.module, "")) for library in libraries]
        found: dict[str, str] = {}
        for name, version in imported + listed:
            public = _PUBLIC_VERSION.match(version)
            if public and re.fullmatch(r"[A-Za-z0-9]([\w.-]*[A-Za-z0-9])?", name, re.ASCII):
                found.setdefault(wheel_name(name), public.group())
        return found


def wheel_name(name: str) -> str:
    """A distribution's name as wheel files spell it."""
    return re.sub(r"[-_.]+", "_", name).lower()


def survey(python: Path, path: Sequence[str], modules: Sequence[str], progress: Progress) -> Survey:
    """Import `modules` from `path` in a fresh process."""
    with TemporaryDirectory() as folder:
        request, answer = Path(folder, "request.json"), Path(folder, "answer.json")
        request.write_text(json.dumps({"path": path, "modules": modules}), encoding="ascii")
        outcome = run([python, Path(__file__).with_name("probe.py"), request, answer], progress)
        if not outcome.succeeded:
            raise ProfileError(
                f"Python crashed while importing {', '.join(modules)}. One of them does not suit "
                f"this computer or the libraries of QGIS.\n{outcome.ending}"
            )
        return Survey(**json.loads(answer.read_bytes()))
