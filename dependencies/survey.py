"""What a module search path offers, found without loading anything into QGIS."""

from __future__ import annotations

import json
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from ..core.errors import ProfileError
from ..core.progress import Progress
from .commands import run
from .libraries import Library
from .probe import IMPORTING

_PUBLIC_VERSION = re.compile(r"\d+(\.\d+)*((a|b|rc)\d+)?")


class Survey(NamedTuple):
    """Versions by distribution, versions by imported module, and errors by module."""

    distributions: dict[str, str]
    imported: dict[str, str]
    failures: dict[str, str]

    def versions(self, libraries: Sequence[Library]) -> dict[str, str]:
        """Return the versions as pip reads them, by wheel name."""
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
    """Spell a distribution's name as wheel files do."""
    return re.sub(r"[-_.]+", "_", name).lower()


def survey(python: Path, path: Sequence[str], modules: Sequence[str], progress: Progress) -> Survey:
    """Import `modules` from `path` in a fresh process. ProfileError if that crashes.

    On Linux, QGIS is started there first: some libraries work alone and crash beside it.
    """
    with TemporaryDirectory() as folder:
        request, answer = Path(folder, "request.json"), Path(folder, "answer.json")
        for with_qgis in (True, False) if sys.platform == "linux" else (False,):
            asked = {"path": path, "modules": modules, "with_qgis": with_qgis}
            request.write_text(json.dumps(asked), encoding="ascii")
            outcome = run([python, Path(__file__).with_name("probe.py"), request, answer], progress)
            if outcome.succeeded:
                return Survey(**json.loads(answer.read_bytes()))
            begun = [name for name in modules if IMPORTING + name in outcome.lines]
            if begun:  # Otherwise QGIS did not start, which says nothing of the modules.
                break
    raise ProfileError(
        f"A trial run of Python crashed while importing {', '.join(begun[-1:] or modules)}, which "
        "does not suit this computer or the libraries of QGIS.",
        "If it came from the system's package manager or from conda, remove it there and run "
        f"Install Dependencies, which fetches another build.\n{outcome.ending}",
    )
