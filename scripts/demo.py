"""Maps Indian Pines from a few plots, with and without profiles. scripts/demo runs this."""

import json
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import numpy as np
from osgeo import gdal, ogr, osr
from qgis.PyQt.QtCore import QRect, Qt
from qgis.PyQt.QtGui import QColor, QFont, QGuiApplication, QImage, QPainter

CREDIT = (
    "Indian Pines: M. F. Baumgardner, L. L. Biehl and D. A. Landgrebe, doi:10.4231/R7RX991C "
    "(CC BY 3.0), as shipped in the Python package tensorly."
)
CLASSES = (
    *("Alfalfa", "Corn, no till", "Corn, minimum till", "Corn", "Pasture", "Grass and trees"),
    *("Mowed pasture", "Hay", "Oats", "Soybean, no till", "Soybean, minimum till"),
    *("Soybean, clean", "Wheat", "Woods", "Buildings and drives", "Stone and steel towers"),
)
RGB_BANDS = [23, 11, 4]
TRANSFORM = (500_000, 20, 0, 4_480_000, 0, -20)
"""Nominal: the scene comes without georeferencing."""

PLOT, PLOTS, ZOOM = 3, 10, 3


def load(name: str) -> np.ndarray:
    files = metadata.distribution("tensorly")
    return np.load(files.locate_file(f"tensorly/datasets/data/Indian_pines_{name}.npy"))


def in_memory(bands: np.ndarray) -> gdal.Dataset:
    dataset = gdal.GetDriverByName("MEM").Create(
        "", *bands.shape[:0:-1], len(bands), gdal.GDT_UInt16
    )
    dataset.SetGeoTransform(TRANSFORM)
    dataset.SetProjection(osr.GetUserInputAsWKT("EPSG:32616"))
    dataset.WriteRaster(0, 0, *bands.shape[:0:-1], bands.astype(np.uint16).tobytes())
    return dataset


def write_polygons(path: Path, labels: np.ndarray) -> None:
    raster = in_memory(labels[None])
    path.unlink(missing_ok=True)
    vectors = ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
    layer = vectors.CreateLayer(path.stem, raster.GetSpatialRef(), ogr.wkbPolygon)
    layer.CreateField(ogr.FieldDefn("code", ogr.OFTInteger))
    layer.CreateField(ogr.FieldDefn("class", ogr.OFTString))
    gdal.Polygonize(raster.GetRasterBand(1), raster.GetRasterBand(1), layer, 0)
    for feature in list(layer):
        feature["class"] = CLASSES[feature["code"] - 1]
        layer.SetFeature(feature)


def training_plots(truth: np.ndarray) -> np.ndarray:
    """Up to ten of each class's 3 x 3 cells, drawn from the published ground truth."""
    rows, columns = np.indices(truth.shape) // PLOT
    cells, plots = rows * truth.shape[1] + columns, np.zeros_like(truth)
    random = np.random.default_rng(0)
    for code in range(1, len(CLASSES) + 1):
        class_cells = np.unique(cells[truth == code])
        chosen = random.choice(class_cells, min(PLOTS, len(class_cells) // 2), replace=False)
        plots[np.isin(cells, chosen) & (truth == code)] = code
    return plots


def run(algorithm: str, **parameters: object) -> dict:
    words = [f"{name}={value}" for name, value in parameters.items()]
    print(f"qgis_process run attributeprofiles:{algorithm} --", *words, end="\n\n", flush=True)
    command = [
        Path(__file__).with_name("qgis_process"),
        "--json",
        "run",
        f"attributeprofiles:{algorithm}",
        "--",
        *words,
    ]
    finished = subprocess.run(command, capture_output=True, text=True)
    if finished.returncode:
        sys.exit(finished.stdout + finished.stderr)
    return json.loads(finished.stdout)["results"]


def colours(path: str) -> np.ndarray:
    dataset = gdal.Translate("", path, format="MEM", rgbExpand="rgb")
    return np.moveaxis(dataset.ReadAsArray(), 0, -1)


def draw(path: Path, panels: dict[str, np.ndarray]) -> None:
    _application = QGuiApplication([])
    side, gap, caption = len(next(iter(panels.values()))) * ZOOM, 12, 38
    picture = QImage(len(panels) * (side + gap) - gap, side + caption, QImage.Format.Format_RGB32)
    picture.fill(QColor("white"))
    painter = QPainter(picture)
    painter.setFont(QFont("DejaVu Sans", 13))
    for index, (title, rgb) in enumerate(panels.items()):
        data, left = rgb.astype(np.uint8).tobytes(), index * (side + gap)
        panel = QImage(
            data, rgb.shape[1], rgb.shape[0], 3 * rgb.shape[1], QImage.Format.Format_RGB888
        )
        painter.drawImage(QRect(left, 0, side, side), panel)
        painter.drawText(QRect(left, side, side, caption), Qt.AlignmentFlag.AlignCenter, title)
    painter.end()
    picture.save(str(path))


def main(folder: Path) -> None:
    gdal.UseExceptions()
    folder.mkdir(parents=True, exist_ok=True)
    cube, truth = load("corrected"), load("gt")
    image, plots = folder / "indian_pines.tif", training_plots(truth)
    gdal.Translate(str(image), in_memory(np.moveaxis(cube, -1, 0)))
    samples = {
        "TRAINING": folder / "training.gpkg",
        "VALIDATION": folder / "validation.gpkg",
        "CLASS_FIELD": "class",
    }
    write_polygons(samples["TRAINING"], plots)
    write_polygons(samples["VALIDATION"], truth * (plots == 0))

    plain = run(
        "trainclassify",
        INPUT=image,
        PROFILES=1,
        **samples,
        OUTPUT=folder / "map_without_profiles.tif",
    )
    ours = run(
        "trainclassify",
        INPUT=image,
        **samples,
        OUTPUT=folder / "map.tif",
        REPORT=folder / "report.html",
    )

    rgb = cube[..., RGB_BANDS]
    low, high = np.percentile(rgb, (2, 98), axis=(0, 1))
    panels = {
        "Image": np.clip((rgb - low) / (high - low), 0, 1) * 255,
        f"Pixel classifier: {plain['OA']:.0%} right": colours(plain["OUTPUT"]),
        f"With profiles: {ours['OA']:.0%} right": colours(ours["OUTPUT"]),
    }
    draw(folder / "comparison.png", panels)
    print(CREDIT)
    print("Trained on ten small plots a class, and scored on the rest of the same fields.\n")
    for label, results in ("without profiles:", plain), ("with profiles:", ours):
        print(f"Overall accuracy {label:18}{results['OA']:.1%} (kappa {results['KAPPA']:.3f})")
    print(
        "\n"
        f"Map:     {ours['OUTPUT']}\n"
        f"Picture: {folder / 'comparison.png'}\n"
        f"Report:  {ours['REPORT']}"
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
