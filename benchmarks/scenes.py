"""The real scenes in a data folder, opened as the plugin opens them."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from osgeo import gdal

from attributeprofiles.core.engine.runner import Runner
from attributeprofiles.core.engine.scene import survey
from attributeprofiles.core.files.rasters.source import RasterImage, RasterSource
from attributeprofiles.core.files.vectors.sample_files import read_shapes
from attributeprofiles.core.files.vectors.shapes import ShapeLabels
from attributeprofiles.core.image import ArrayImage, Image, StackedImage
from attributeprofiles.core.progress import SILENT
from attributeprofiles.core.samples.drawn import Samples, collect_samples
from attributeprofiles.core.samples.labels import ImageLabels, Labels

ATLANTA = "atlanta/sample_geotiff.tif"


@dataclass(frozen=True)
class Scene:
    image: Image
    training: Labels

    @property
    def bands(self) -> tuple[int, ...]:
        return tuple(range(len(self.image.bands)))

    def samples(self, labels: Labels | None = None, **caps: int) -> Samples:
        with Runner() as runner:
            scene = survey(runner, self.image, self.bands, SILENT)
        return collect_samples(labels or self.training, scene.valid_in, 0, SILENT, **caps)


def raster(path: Path) -> RasterImage:
    return RasterImage(RasterSource(str(path)))


def label_raster(path: Path) -> Labels:
    return ImageLabels(raster(path), path.name, False, SILENT)


def open_scene(data: Path, name: str) -> Scene:
    """With training labels only."""
    if name == "atlanta":
        return Scene(raster(data / ATLANTA), atlanta_labels(data, north=True))
    if name in ("indian_pines", "indian_pines_rgb", "brodatz"):
        folder = data / name.removesuffix("_rgb")
        file = {"indian_pines": "cube.tif", "brodatz": "mosaic.tif"}.get(name, "rgb.tif")
        return Scene(raster(folder / file), label_raster(folder / "train.tif"))
    files, vectors, field = {
        "pavia": (["pc123.tif"], "train.gpkg", "class"),
        "rachel_carson": ([f"B0{n}.tiff" for n in (2, 3, 4, 8)], "rcr_landcover.shp", "Classname"),
    }[name]
    images = [raster(data / name / file) for file in files]
    shapes = read_shapes(str(data / name / vectors), field, images[0].grid.crs)
    return Scene(StackedImage(tuple(images)), ShapeLabels(shapes, images[0].grid, SILENT))


def atlanta_labels(data: Path, north: bool) -> Labels:
    """SpaceNet's buildings, and everything outside them as the other class, in one half."""
    image = raster(data / ATLANTA)
    shapes = read_shapes(str(data / "atlanta/geotiff_labels.geojson"), "truncated", image.grid.crs)
    block = ShapeLabels(shapes, image.grid, SILENT).read(image.extent)
    classes = np.where(block.codes == -1, 2, 1).astype(np.uint8)
    classes[slice(440, None) if north else slice(460)] = 0
    return ImageLabels(ArrayImage(classes[None]), "atlanta", False, SILENT)


def mirrored_atlanta(data: Path, side: int) -> np.ndarray:
    image = raster(data / ATLANTA)
    return mirrored(image.read(image.extent, [0])[0].values, side)


def mirrored(values: np.ndarray, side: int) -> np.ndarray:
    margins = [(0, max(side - length, 0)) for length in values.shape]
    return np.pad(values, margins, "symmetric")[:side, :side]


def write_image(path: Path, values: np.ndarray) -> Path:
    """A tiled, compressed uint8 or uint16 GeoTIFF with half-metre pixels."""
    kind = gdal.GDT_Byte if values.itemsize == 1 else gdal.GDT_UInt16
    bands = values.reshape(-1, *values.shape[-2:])
    options = [
        "TILED=YES",
        "COMPRESS=DEFLATE",
        "ZLEVEL=1",
        "INTERLEAVE=BAND",
        "PHOTOMETRIC=MINISBLACK",
    ]
    dataset = gdal.GetDriverByName("GTiff").Create(
        str(path), *bands.shape[:0:-1], len(bands), kind, options
    )
    dataset.SetGeoTransform((700_000, 0.5, 0, 3_700_000, 0, -0.5))
    dataset.SetProjection("EPSG:32616")
    dataset.WriteArray(bands if len(bands) > 1 else bands[0])
    return path
