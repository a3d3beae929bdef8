"""What travels inside our rasters: a profile's Recipe, and a class map's names and colours."""

from __future__ import annotations

import html
import json
from contextlib import suppress
from typing import NamedTuple

from .... import __version__
from ...errors import ProfileError
from ...features.recipe import Recipe
from ...progress import Progress
from ...samples.legend import Legend, Style, Styles
from ..bindings import categories_of, gdal, metadata_of
from .attribute_table import table_styles
from .source import RasterImage
from .writer import RasterOutput

RECIPE_DOMAIN = "ATTRIBUTEPROFILES"
"""The recipe's own metadata domain, which keeps it out of the layer's information panel."""

MARK = "ATTRIBUTEPROFILES_FEATURES"
RESULT = "ATTRIBUTEPROFILES_RESULT"
CLASS_ITEM = "CLASS_"


class Origin(NamedTuple):
    """Whether this plugin computed a raster's bands, and how, if that is still known."""

    computed: bool
    recipe: Recipe | None


def write_recipe(output: RasterOutput, recipe: Recipe) -> None:
    with output.checked():
        output.dataset.SetMetadataItem(MARK, __version__)
        output.dataset.SetMetadataItem("RECIPE", _inert(recipe.to_json()), RECIPE_DOMAIN)


def is_computed(image: RasterImage) -> bool:
    with image.dataset() as dataset:
        return dataset.GetMetadataItem(MARK) is not None


def read_origin(image: RasterImage, progress: Progress) -> Origin:
    with image.dataset() as dataset:
        text = dataset.GetMetadataItem("RECIPE", RECIPE_DOMAIN)
    if text is None:
        return Origin(is_computed(image), None)
    try:
        recipe = Recipe.from_json(text)
    except ProfileError as error:
        progress.warn(f"The recipe in {image.name} cannot be used: {error}. Its bands still can.")
        return Origin(True, None)
    return Origin(True, recipe if recipe.band_count == len(image.bands) else None)


def mark_shares(output: RasterOutput) -> None:
    """Say that a raster holds a map's confidence or probabilities."""
    with output.checked():
        output.dataset.SetMetadataItem(RESULT, "shares")


def result_kind(image: RasterImage) -> str | None:
    """Name the kind of a raster that one of our classifiers made, or return None for any other."""
    with image.dataset() as dataset:
        marked, band = dataset.GetMetadataItem(RESULT), dataset.GetRasterBand(1)
        items = metadata_of(band)
        if any(key.startswith(CLASS_ITEM) and '"colour"' in items[key] for key in items):
            return "class map"
    # Version 1.0 left no mark but the band's name.
    if [(band.name, band.dtype) for band in image.bands] == [("confidence", "float32")]:
        return "confidence raster"
    return "raster of probabilities" if marked == "shares" else None


def write_legend(output: RasterOutput, legend: Legend) -> None:
    """Write a legend: as metadata, as a palette and categories for GDAL, and as a QGIS style."""
    with output.checked():
        band = output.dataset.GetRasterBand(1)
        band.SetMetadataItem("CLASSES_ARE", "names" if legend.textual else "numbers")
        for item in legend.classes:
            entry = json.dumps({"name": item.name, "colour": item.colour}, ensure_ascii=False)
            band.SetMetadataItem(f"{CLASS_ITEM}{item.value}", _inert(entry))
        if legend.dtype in ("uint8", "uint16"):
            table, names = gdal.ColorTable(), [""] * (legend.classes[-1].value + 1)
            for item in legend.classes:
                table.SetColorEntry(item.value, (*item.rgb, 255))
                names[item.value] = item.name
            band.SetColorTable(table)
            band.SetCategoryNames(names)
    output.write_style(_qgis_style(legend))


def read_styles(image: RasterImage, number: int = 1) -> Styles:
    """The names and colours of a class map's or label raster's values, from any source."""
    with image.dataset() as dataset:
        band = dataset.GetRasterBand(number)
        items, names, table = metadata_of(band), categories_of(band), band.GetColorTable()
        colours = [table.GetColorEntry(at)[:3] for at in range(table.GetCount())] if table else []
        styles = table_styles(band, image.source.path)
    for value in range(max(len(names), len(colours))):
        colour = "#{:02x}{:02x}{:02x}".format(*colours[value]) if value < len(colours) else ""
        name, listed = names[value] if value < len(names) else "", styles.get(value, Style())
        styles[value] = Style(name or listed.name, colour or listed.colour)
    for key, text in items.items():
        if key.startswith(CLASS_ITEM):
            with suppress(ValueError, TypeError, KeyError, RecursionError):
                entry = json.loads(text)
                styles[int(key[len(CLASS_ITEM) :])] = Style(
                    str(entry["name"]), str(entry["colour"])
                )
    return styles | image.source.styles


def _inert(text: str) -> str:
    """JSON without the characters that GDAL's XML would escape."""
    return text.replace("&", "\\u0026").replace("<", "\\u003c").replace(">", "\\u003e")


def _qgis_style(legend: Legend) -> str:
    entries = "".join(
        f'<paletteEntry value="{item.value}" color="{item.colour}" alpha="255" '
        f'label="{html.escape(item.name)}"/>\n'
        for item in legend.classes
    )
    return (
        "<pipe>\n"
        '<rasterrenderer type="paletted" band="1" opacity="1" alphaBand="-1"><colorPalette>\n'
        f"{entries}</colorPalette></rasterrenderer>\n</pipe>"
    )
