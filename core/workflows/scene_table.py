"""Scene tables as files: tells them from other inputs, and names and saves a run's own."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import filterfalse
from pathlib import Path

from ..catalogues.items import is_item_file
from ..errors import Message, ProfileError
from ..files.outputs import Outputs
from ..files.products.identity import is_main_file
from ..paths import numbered
from ..preparing.finding import RASTERS
from ..preparing.table import SceneTable
from ..preparing.table_file import is_edited, is_table, write_rows


def sorted_inputs(inputs: Sequence[str]) -> tuple[list[str], list[str], list[str]]:
    """Tell apart the scene tables, the STAC items, and all else, which is searched for scenes.

    An item with rasters beside it stands for those, as the metadata file of its product.
    """
    tables = [path for path in inputs if is_table(path) and not os.path.isdir(path)]
    items = [path for path in inputs if is_item_file(path) and not _is_beside_its_bands(path)]
    return tables, items, [path for path in inputs if path not in (*tables, *items)]


def _is_beside_its_bands(path: str) -> bool:
    file = Path(path)
    return is_main_file(file.name) and any(
        other.name.lower().endswith(RASTERS)
        for other in file.parent.iterdir()
        if file.stem in other.name or len(list(file.parent.glob("*.json"))) == 1
    )


def table_path(
    chosen: str, output: str, inputs: Sequence[str], warn: Callable[[str], None]
) -> Path:
    """Choose the table's file: NAME_scenes.csv beside the output, unless one is chosen.

    A table that is given or was edited is never replaced: the new one takes the next name.
    """
    path = Path(chosen or f"{os.path.splitext(output)[0]}_scenes.csv")
    given = [Path(name) for name in inputs if os.path.exists(name)]

    def is_kept(table: Path) -> bool:
        if not table.is_file():
            return False
        if any(map(table.samefile, given)):
            return True
        if not is_edited(table):
            return False
        if not any(map(is_table, inputs)):
            warn(
                Message(
                    f"{table.name} was edited.",
                    "It is kept, but not obeyed: for that, give it as INPUTS.",
                )
            )
        return True

    return next(filterfalse(is_kept, _names_like(path)))


@contextmanager
def saving_on_refusal(scene_table: SceneTable, path: Path) -> Iterator[None]:
    """If the block refuses, save the table as far as it got, and name it in the error.

    It takes a free name, as an earlier table may be of an earlier result, or edited.
    """
    try:
        yield
    except ProfileError as error:
        if scene_table.rows:
            with suppress(ProfileError, OSError):  # The first error is the one to tell.
                saved = _saved_apart(scene_table, path)
                cure = (
                    f"The scene table is saved as far as it got, as {saved}. You can correct it, "
                    "and give it as INPUTS."
                )
                error.args = (Message(error.message, cure),)
        raise


def _saved_apart(scene_table: SceneTable, path: Path) -> Path:
    free = next(name for name in _names_like(path) if not name.exists())
    with Outputs() as outputs:
        write_rows(outputs.stage(str(free)), scene_table.final_rows())
    content = free.read_bytes()
    same = next(at for at in _names_like(path) if at.is_file() and at.read_bytes() == content)
    if same != free:
        free.unlink()
    return same


def _names_like(path: Path) -> Iterator[Path]:
    return (path.with_name(stem + path.suffix) for stem in numbered(path.stem, "-"))
