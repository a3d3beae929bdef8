"""What the plugin needs, and what of it is missing."""

from __future__ import annotations

from collections.abc import Iterable
from importlib.util import find_spec
from typing import NamedTuple


class Library(NamedTuple):
    """A library by its name for pip, its name for `import`, and its oldest usable version."""

    name: str
    module: str
    oldest: str

    @property
    def requirement(self) -> str:
        return f"{self.name}>={self.oldest}"


REQUIRED = (
    Library("numpy", "numpy", "1.22"),
    Library("scipy", "scipy", "1.8"),
    Library("numba", "numba", "0.59"),
    Library("scikit-learn", "sklearn", "1.2"),
    Library("threadpoolctl", "threadpoolctl", "3.1"),
)
DASK = Library("distributed", "distributed", "2024.1")


def missing_message(libraries: Iterable[Library] = REQUIRED) -> str | None:
    """Which libraries are missing and how to get them, or None. Imports none of them."""
    missing = [library.name for library in libraries if not _is_present(library.module)]
    if not missing:
        return None
    return (
        f"Attribute Profiles needs Python libraries that are not installed: {', '.join(missing)}. "
        'Run "Install Dependencies" once (Processing Toolbox, Attribute Profiles, Set-up), '
        "or on the command line: qgis_process run attributeprofiles:installdependencies"
    )


def _is_present(module: str) -> bool:
    spec = find_spec(module)
    # A folder left by an uninstalled library is found too, but has no origin.
    return spec is not None and spec.origin is not None
