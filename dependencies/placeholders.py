"""Makes pip build on the libraries that QGIS has.

`pip install --target` ignores what is installed, and would fetch a second numpy. So each of
QGIS's libraries is offered to pip as an empty wheel of the same version, and pinned to it. pip
then chooses versions that suit the libraries that will really be imported, and copies none.
"""

from __future__ import annotations

import shutil
from collections.abc import Mapping
from pathlib import Path
from zipfile import ZipFile

# A local version label: it satisfies the same requirements, and no index has it.
LABEL = "+qgis"

_WHEEL = "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n"


def write_placeholders(versions: Mapping[str, str], folder: Path) -> list[str]:
    """Write the empty wheels, and return the options that make pip use them."""
    folder.mkdir()
    for name, version in versions.items():
        stem = f"{name}-{version}{LABEL}"
        with ZipFile(folder / f"{stem}-py3-none-any.whl", "w") as wheel:
            metadata = f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}{LABEL}\n"
            wheel.writestr(f"{stem}.dist-info/METADATA", metadata)
            wheel.writestr(f"{stem}.dist-info/WHEEL", _WHEEL)
            wheel.writestr(f"{stem}.dist-info/RECORD", "")
    pins = folder / "pins.txt"
    pins.write_text("".join(f"{name}=={version}{LABEL}\n" for name, version in versions.items()))
    return ["--find-links", str(folder), "--constraint", str(pins)]


def remove_placeholders(target: Path) -> None:
    """Delete the records that pip made of the empty wheels."""
    for record in target.glob(f"*{LABEL}.dist-info"):
        shutil.rmtree(record)
