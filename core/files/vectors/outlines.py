"""Polygons that bound an area, without classes: a study area, or a product's clouds."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ...image import Band, Pixels, Window
from ..bindings import attempt, checked, ogr, open_vector, osr, spatial_reference
from ..grid import Grid
from .geometries import burnt
from .shapes import ShapeSource

BOX_SIDE = 100_000


def vector_crs(path: str) -> str | None:
    """The CRS of a vector file's first layer, "" if it has none, or None for any other file."""
    with suppress(AttributeError), attempt():
        dataset = open_vector(path)
        crs = dataset.GetLayer(0).GetSpatialRef()
        return crs.ExportToWkt() if crs else ""
    return None


def reprojected(source: ShapeSource, crs: str, target: str) -> ShapeSource:
    """Reproject shapes to the target CRS, and drop those that have no place in it."""
    if not crs or not target or crs == target:
        return source
    change = osr.CoordinateTransformation(spatial_reference(crs), spatial_reference(target))
    shapes = []
    for shape in filter(lambda shape: shape.wkb, source.shapes):
        with attempt():
            geometry = ogr.CreateGeometryFromWkb(shape.wkb)
            if not geometry.Transform(change):
                shapes.append(shape._replace(wkb=bytes(geometry.ExportToWkb())))
    return replace(source, shapes=shapes)


def bounding_grid(source: ShapeSource, crs: str) -> Grid | None:
    """A fine grid that spans the shapes' bounding box, if they have one."""
    shapes = (ogr.CreateGeometryFromWkb(shape.wkb) for shape in source.shapes if shape.wkb)
    boxes = np.array([shape.GetEnvelope() for shape in shapes if not shape.IsEmpty()])
    if not len(boxes):
        return None
    (west, _, south, _), (_, east, _, north) = boxes.min(axis=0), boxes.max(axis=0)
    transform = west, (east - west) / BOX_SIDE, 0, north, 0, (south - north) / BOX_SIDE
    is_flat = not (west < east and south < north)
    return None if is_flat else Grid(Window(0, 0, BOX_SIDE, BOX_SIDE), transform, crs)


@dataclass(frozen=True)
class OutsidePolygons:
    """An image of one band, which is 0 in the polygons and 1 elsewhere."""

    wkb: bytes
    grid: Grid

    @staticmethod
    def of(polygons: Sequence[Sequence[Sequence[float]]], grid: Grid) -> OutsidePolygons:
        """Build the image from each polygon's rings, as x, y, x, y and so on in the grid's CRS."""
        collection = ogr.Geometry(ogr.wkbGeometryCollection)  # They may overlap.
        for rings in polygons:
            polygon = ogr.Geometry(ogr.wkbPolygon)
            for numbers in rings:
                ring = ogr.Geometry(ogr.wkbLinearRing)
                for x, y in zip(numbers[::2], numbers[1::2]):
                    ring.AddPoint_2D(x, y)
                polygon.AddGeometry(ring)
            collection.AddGeometry(polygon)
        return OutsidePolygons(bytes(collection.ExportToWkb()), grid)

    @property
    def extent(self) -> Window:
        return self.grid.extent

    @property
    def bands(self) -> Sequence[Band]:
        return [Band("outside", "uint8")]

    def read(self, window: Window, bands: Sequence[int]) -> list[Pixels]:
        with checked("Cannot rasterise a product's clouds", "Download the product again."):
            polygons = [(0, ogr.CreateGeometryFromWkb(self.wkb))]
            is_outside = burnt(window.shape, self.grid.cut(window).transform, polygons) < 0
        return [Pixels(is_outside.view(np.uint8), np.ones(window.shape, bool))]
