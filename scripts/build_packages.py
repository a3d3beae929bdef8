"""Builds the plugin's ZIP and the wheel. Run it through scripts/package."""

from __future__ import annotations

import configparser
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from manual import write_manual

ROOT = Path(__file__).resolve().parents[1]
NAME = "attributeprofiles"
CONTENT = (
    "*.py",
    "py.typed",
    "metadata.txt",
    "LICENSE",
    "README.md",
    "algorithms/**/*",
    "api/**/*",
    "core/**/*",
    "panel/**/*",
    "dependencies/**/*",
    "resources/**/*",
    "docs/**/*",
)
LITTER = {".pyc", ".nbi", ".nbc", ".orig", ".rej"}
LARGEST_ZIP = 25_000_000  # The plugin repository's limit, in bytes.


def is_shipped(path: Path) -> bool:
    hidden = any(part.startswith(".") or part == "__pycache__" for part in path.parts)
    return not hidden and path.suffix not in LITTER and not path.name.endswith("~")


def copy_plugin(folder: Path) -> None:
    for pattern in CONTENT:
        for source in ROOT.glob(pattern):
            relative = source.relative_to(ROOT)
            if source.is_file() and is_shipped(relative):
                (folder / relative).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(source, folder / relative)


def run_module(*arguments: str | Path) -> None:
    result = subprocess.run([sys.executable, "-m", *arguments], capture_output=True, text=True)
    if result.returncode:
        sys.exit(f"{result.stdout}{result.stderr}\n{arguments[0]} failed: nothing was built.")


def build_zip(plugin: Path, output: Path) -> None:
    metadata = configparser.ConfigParser()
    metadata.read(plugin / "metadata.txt", encoding="utf-8")
    path = output / f"{NAME}-{metadata['general']['version']}.zip"
    with ZipFile(path, "w") as archive:
        for file in sorted(filter(Path.is_file, plugin.rglob("*"))):
            # A fixed date and mode: the same sources give the same ZIP.
            entry = ZipInfo(file.relative_to(plugin.parent).as_posix(), (2020, 1, 1, 0, 0, 0))
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, file.read_bytes(), ZIP_DEFLATED)
    if path.stat().st_size > LARGEST_ZIP:
        sys.exit(f"The ZIP has {path.stat().st_size:,} bytes; {LARGEST_ZIP:,} are allowed.")


def build_wheel(plugin: Path, output: Path) -> None:
    shutil.copy(ROOT / "pyproject.toml", plugin)
    run_module("build", "--wheel", "--no-isolation", "--outdir", output, plugin)


def main(destination: Path) -> None:
    # Everything is built from a copy, so the checkout stays clean.
    with TemporaryDirectory() as scratch:
        plugin, output = Path(scratch, NAME), Path(scratch, "output")
        output.mkdir()
        copy_plugin(plugin)
        run_module("bandit", "--quiet", "--recursive", plugin)
        write_manual(plugin)
        build_zip(plugin, output)
        build_wheel(plugin, output)
        destination.mkdir(parents=True, exist_ok=True)
        for file in sorted(output.iterdir()):
            print(shutil.copy(file, destination))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
