"""The .qml file from which QGIS takes an output's style, and which namesakes have to share."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree  # nosec B405

from ..errors import Message
from ..progress import Progress
from .disk import delete
from .side_files import RASTERS, TABLES, VECTORS, same_stem

STYLE_START = '<!DOCTYPE qgis>\n<qgis version="3.22.0"'
"""How the styles that this plugin writes begin. QGIS writes a longer DOCTYPE."""

STYLE_HEAD = f'{STYLE_START} styleCategories="Symbology|Fields|Forms|AttributeTable">\n'
STYLE_END = "\n</qgis>\n"


def write_style(staged: Path, elements: str, progress: Progress) -> None:
    """Write a staged output's style from XML elements. `share_styles` gives it its last place."""
    private_style(staged).write_text(style_document(elements), "utf-8")
    target = staged.parent.with_name(staged.name)
    if not SharedStyle(target).is_open_to(target):
        progress.warn(
            Message(
                f"{target.stem}.qml is not the style of {target.name}, and stays as it is. The new "
                f"style is in {target.name}.qml, which you have to load when you open the file "
                "again.",
                "To avoid that, give the output a name of its own.",
            )
        )


def private_style(path: Path) -> Path:
    """Name the style file that no namesake shares, as map.tif.qml."""
    return path.with_name(f"{path.name}.qml")


def style_of(path: Path) -> Path:
    """The file with the style that was written for an output."""
    return private_style(path) if private_style(path).exists() else path.with_suffix(".qml")


def can_have_style(path: Path) -> bool:
    """Tell whether a format keeps its style in a NAME.qml. A GeoPackage holds its own."""
    return path.suffix.lower() in {*RASTERS, *VECTORS} - {".gpkg"}


def share_styles(folders: Mapping[Path, Path]) -> dict[Path, list[Path]]:
    """Stage each NAME.qml that changes, given each output with its staging folder.

    Returns, by output, the old style to take away.
    """
    styles: dict[Path, SharedStyle] = {}
    changed_by: dict[Path, Path] = {}
    for target in filter(can_have_style, folders):
        style = styles.setdefault(target.with_suffix(""), SharedStyle(target, folders))
        if style.is_open_to(target):
            staged, before = private_style(folders[target] / target.name), style.text
            style.put(target, staged.read_text("utf-8") if staged.exists() else "")
            if staged.exists() or style.text != before:
                changed_by[target.with_suffix("")] = target
            delete(staged)
    for stem, target in changed_by.items():
        if styles[stem].text:
            (folders[target] / styles[stem].path.name).write_text(styles[stem].text, "utf-8")
    return {target: [styles[stem].path] for stem, target in changed_by.items()}


class SharedStyle:
    """The style file of a stem: map.qml, which QGIS loads with map.tif and with map.shp alike.

    One that this plugin wrote has a part for a raster, for a vector file, or one for each, marked
    with its file's extension. Any other is the user's, and is replaced only along with the one
    file that it can describe. `coming` are outputs that do not exist yet.
    """

    def __init__(self, dataset: Path, coming: Collection[Path] = ()) -> None:
        self.path, self._coming = dataset.with_suffix(".qml"), coming
        self.text = self.path.read_text("utf-8", "replace") if self.path.is_file() else ""
        self._parts = _parts_of(self.text)

    def is_open_to(self, dataset: Path) -> bool:
        """Whether the dataset's style can be put here at no loss to another."""
        is_raster = _is_raster(dataset)
        coming = [file for file in self._coming if file.with_suffix(".qml") == self.path]
        others = {
            *same_stem(dataset).values(),
            *(f.suffix.lower() for f in coming if f != dataset),
        }
        rivals = others & set(RASTERS if is_raster else VECTORS)
        if self._parts is not None:
            if (part := self._parts.get(is_raster)) is None:
                return True
            return part.owner not in rivals if part.owner else not rivals
        is_for_raster, is_for_vector = "<pipe" in self.text, "<renderer-v2" in self.text
        if is_for_raster == is_for_vector:
            return dataset.exists() and not others & {*RASTERS, *VECTORS, *TABLES}
        return dataset.exists() and is_raster == is_for_raster and not rivals

    def put(self, dataset: Path, style: str) -> None:
        """Replace the dataset's style. `style` is a whole document, or empty for none."""
        if not style and self._parts is not None and _is_raster(dataset) not in self._parts:
            return
        parts = self._parts = self._parts or {}
        if style:
            elements = style.removeprefix(STYLE_HEAD).removesuffix(STYLE_END)
            parts[_is_raster(dataset)] = _StylePart(dataset.suffix.lower(), elements)
        else:
            parts.pop(_is_raster(dataset), None)
        marked = "\n".join(part.marked() for part in parts.values())
        self.text = style_document(marked) if parts else ""


class _StylePart(NamedTuple):
    """The XML elements that style one file, and that file's extension if it was noted."""

    owner: str
    elements: str

    def marked(self) -> str:
        return f"<!--{self.owner}-->{self.elements}" if self.owner else self.elements


def style_document(elements: str) -> str:
    """Wrap a style's XML elements into a whole document."""
    return STYLE_HEAD + elements.strip() + STYLE_END


def _parts_of(document: str) -> dict[bool, _StylePart] | None:
    """Split a style of ours into its parts, by whether each is a raster's. None for any other."""
    if not document.startswith(STYLE_START):
        return None if document else {}
    # With that start, it can declare no entities.
    parser = ElementTree.XMLParser(target=ElementTree.TreeBuilder(insert_comments=True))  # nosec B314
    try:
        root = ElementTree.fromstring(document, parser)  # nosec B314
    except ElementTree.ParseError:
        return None
    parts: dict[bool, _StylePart] = {}
    owner = ""
    for element in root:
        if not isinstance(element.tag, str):  # A comment names the owner of what follows.
            owner = element.text or ""
            continue
        is_raster, element.tail = element.tag == "pipe", None
        part = parts.get(is_raster, _StylePart(owner, ""))
        elements = part.elements + ElementTree.tostring(element, "unicode")
        parts[is_raster], owner = part._replace(elements=elements), ""
    return parts


def _is_raster(dataset: Path) -> bool:
    return dataset.suffix.lower() in RASTERS
