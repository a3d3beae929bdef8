"""Small imitations of satellite products, with their real names, scales and metadata.

Each shows the same `ground`, times a brightness, under a cloud that covers some columns.
"""

import shutil

import numpy as np
from osgeo import gdal

from .geodata import truth, write_raster

ORIGIN = (600_000, 5_000_040)
COLUMN = np.indices((60, 60))[1]
SPECTRA = {  # Of fields, forest and water.
    "blue": (0.06, 0.03, 0.05),
    "green": (0.09, 0.05, 0.04),
    "red": (0.11, 0.03, 0.02),
    "nir": (0.27, 0.38, 0.01),
    "swir1": (0.31, 0.16, 0.005),
    "swir2": (0.21, 0.07, 0.003),
}
MSI = dict(zip(("B02", "B03", "B04", "B08", "B11", "B12"), SPECTRA))
OLI = dict(zip((2, 3, 4, 5, 6, 7), SPECTRA))
TM = dict(zip((1, 2, 3, 4, 5, 7), SPECTRA))
CLOUD = (COLUMN >= 12) & (COLUMN < 24)
CLEAR = COLUMN < 0


def ground(name):
    """Reflectance on 60 x 60 pixels, constant on squares of 2 x 2."""
    ripple = np.kron(np.random.default_rng(0).integers(0, 20, (30, 30)), np.ones((2, 2))) / 1e4
    return np.array([0, *SPECTRA[name]])[truth()] + ripple


def seen(name, cloud=CLOUD, brightness=1):
    return np.where(cloud, 0.7, ground(name) * brightness)


def write(path, values, dtype="uint16", size=10, left=0, names=(), nodata=None, epsg=32632):
    """A GeoTIFF or a JPEG 2000 file, whose first pixel is `left` pixels east of ORIGIN."""
    path.parent.mkdir(parents=True, exist_ok=True)
    values = np.asarray(values) if "float" in dtype else np.rint(values)

    def describe(dataset):
        for number, name in enumerate(names, 1):
            dataset.GetRasterBand(number).SetDescription(name)

    transform = (ORIGIN[0] + left * size, size, 0, ORIGIN[1], 0, -size)
    target = "/vsimem/product.tif" if path.suffix == ".jp2" else path
    write_raster(target, values.astype(dtype), nodata, transform, epsg, edit=describe)
    if path.suffix == ".jp2":
        gdal.Translate(str(path), target, creationOptions=["REVERSIBLE=YES", "QUALITY=100"])
        gdal.Unlink(target)
    return path


def scl(cloud=CLOUD):
    return np.where(cloud, 9, np.where(truth() == 3, 6, 4))


def safe(folder, day="20230615", baseline=5, level="L2A", cloud=CLOUD, brightness=1, end="tif"):
    name = f"S2B_MSI{level}_{day}T101559_N0{baseline}00_R065_T32TPQ_{day}T134512"
    root, offset = folder / f"{name}.SAFE", 1000 * (baseline >= 4)
    granule, prefix = (
        root / "GRANULE" / f"{level}_T32TPQ_A032751_{day}T102314",
        f"T32TPQ_{day}T101559",
    )
    for band, colour in MSI.items():
        counts = seen(colour, cloud, brightness) * 1e4 + offset
        for size in (20,) if colour.startswith("swir") else (10, 20)[: 1 + (level == "L2A")]:
            file = f"R{size}m/{prefix}_{band}_{size}m" if level == "L2A" else f"{prefix}_{band}"
            step = size // 10
            write(granule / f"IMG_DATA/{file}.{end}", counts[::step, ::step], size=size)
    write(granule / f"IMG_DATA/{prefix}_TCI.{end}", [truth()] * 3, "uint8")
    write(granule / f"QI_DATA/MSK_DETFOO_B04.{end}", truth(), "uint8")
    if level == "L2A":
        file = granule / f"IMG_DATA/R20m/{prefix}_SCL_20m.{end}"
        write(file, scl(cloud)[::2, ::2], "uint8", 20)
    elif baseline >= 4:  # Thick cloud, cirrus and snow.
        flags = np.array([cloud & (COLUMN < 18), cloud & (COLUMN >= 18), COLUMN > 50])
        write(granule / f"QI_DATA/MSK_CLASSI_B00.{end}", flags[:, ::6, ::6] * 1, "uint8", 60)
    else:
        (granule / "QI_DATA/MSK_CLOUDS_B00.gml").write_text(_cloud_gml(cloud))
    kind = "BOA" if level == "L2A" else "RADIO"
    unit = "BOA_" * (level == "L2A") + "QUANTIFICATION_VALUE"
    offsets = "".join(
        f'<{kind}_ADD_OFFSET band_id="{at}">-1000</{kind}_ADD_OFFSET>' for at in range(13)
    )
    (root / f"MTD_MSI{level}.xml").write_text(
        f"<n1:Level-{level[1:]}_User_Product><PRODUCT_URI>{name}.SAFE</PRODUCT_URI>"
        f'<AOT_QUANTIFICATION_VALUE unit="none">1000.0</AOT_QUANTIFICATION_VALUE>'
        f'<{unit} unit="none">10000</{unit}>{offsets * bool(offset)}'
        f"</n1:Level-{level[1:]}_User_Product>\n"
    )
    return root


def _cloud_gml(cloud):
    west, east = ORIGIN[0] + 10 * (np.flatnonzero(cloud[0])[[0, -1]] + (0, 1))
    north, south = ORIGIN[1], ORIGIN[1] - 600
    ring = f"{west} {north} {east} {north} {east} {south} {west} {south} {west} {north}"
    return (
        '<eop:Mask><gml:Polygon gml:id="OPAQUE.0_Polygon"><gml:exterior><gml:LinearRing>'
        f'<gml:posList srsDimension="2">{ring}</gml:posList></gml:LinearRing></gml:exterior>'
        "</gml:Polygon></eop:Mask>\n"
    )


def earth_search(folder, day="20230615", offset=0, cloud=CLOUD, brightness=1, name=None, left=0):
    """With the names of the catalogue's assets."""
    root = folder / (name or f"S2A_32TPQ_{day}_0_L2A")
    for colour, asset in zip(SPECTRA, ("blue", "green", "red", "nir", "swir16", "swir22")):
        write(root / f"{asset}.tif", seen(colour, cloud, brightness) * 1e4 + offset, left=left)
    write(root / "scl.tif", scl(cloud), "uint8", left=left)
    return root


def landsat(folder, craft="LC09", level="L2SP", day="20230617", cloud=CLOUD, size=10):
    name = f"{craft}_{level}_193028_{day}_20230701_02_T1"
    root, is_oli = folder / name, craft in ("LC08", "LC09")
    scale, offset = (
        (2.75e-5, -0.2) if level == "L2SP" else (2e-5, -0.1) if is_oli else (1e-4, -0.01)
    )
    sun, lines = 1 if level == "L2SP" else 0.5, ["SUN_ELEVATION = 30.00000000"]
    for number, colour in (OLI if is_oli else TM).items():
        counts = (seen(colour, cloud) * sun - offset) / scale
        write(root / f"{name}_{'SR_' * (level == 'L2SP')}B{number}.TIF", counts, size=size)
        lines += [f"REFLECTANCE_MULT_BAND_{number} = {scale if sun < 1 else 2e-5:.4E}"]
        lines += [f"REFLECTANCE_ADD_BAND_{number} = {offset if sun < 1 else -0.1:f}"]
    codes = (22280, 21824) if is_oli else (5896, 5440)
    write(root / f"{name}_QA_PIXEL.TIF", np.where(cloud, *codes), size=size)
    write(root / f"{name}_QA_RADSAT.TIF", COLUMN * 0, size=size)
    write(root / f"{name}_ST_B{10 if is_oli else 6}.TIF", COLUMN + 40_000, size=size)
    (root / f"{name}_MTL.txt").write_text("\n".join(lines))
    return root


def landsat_collection_1(folder):
    name = "LT05_L1TP_193028_20100617_20161013_01_T1"
    for number, colour in TM.items():
        write(folder / f"{name}_sr_band{number}.tif", seen(colour) * 1e4, "int16")
    write(folder / f"{name}_pixel_qa.tif", np.where(CLOUD, 224, 66))
    write(folder / f"{name}_sr_cloud_qa.tif", COLUMN * 0, "uint8")


def hls(folder, kind):
    name = f"HLS.{kind}.T32TPQ.2023167T101559.v2.0"
    bands = MSI if kind == "S30" else {f"B0{number}": colour for number, colour in OLI.items()}
    for band, colour in bands.items():
        write(folder / f"{name}.{band}.tif", seen(colour) * 1e4, "int16", nodata=-9999)
    # Without the bits for aerosol, its 2 and 4 would be shadow and cloud in another Fmask.
    write(folder / f"{name}.Fmask.tif", np.where(CLOUD, 2 + 2 * (COLUMN % 2), 0), "uint8")


def planet(folder, count, kind="AnalyticMS_SR"):
    name, names = "20230615_093012_45_24a4_3B", ["blue", "green", "red", "nir"]
    names = (
        names if count == 4 else ["swir1", "blue", "swir2", "green", "swir1", "red", "swir2", "nir"]
    )
    scales = np.full(count, 1e-4) if "SR" in kind else 2e-5 + np.arange(count) * 1e-6
    values = [seen(colour) / scale for colour, scale in zip(names, scales)]
    write(folder / f"{name}_{kind}{'_8b' * (count == 8)}_clip.tif", values)
    write(folder / f"{name}_udm2_clip.tif", np.array([~CLOUD, *[CLOUD] * 7]) * 1, "uint8")
    tag = "ps:reflectanceCoefficient"
    text = "".join(f"<{tag}>{scale}</{tag}>" for scale in scales)
    (folder / f"{name}_AnalyticMS_metadata_clip.xml").write_text(text)


def earth_engine(path, divisor=1, columns=slice(None), offset=0):
    bands = {band.replace("B0", "B"): seen(colour) * 1e4 + offset for band, colour in MSI.items()}
    bands |= {"TCI_R": truth(), "SCL": scl(), "QA60": COLUMN * np.nan}
    values = np.array(list(bands.values()))[:, :, columns] / divisor
    return write(path, values, "float32", names=bands, left=columns.start or 0)


def packed(root, kind, flat=False, keep=False):
    """A product as an archive of a `kind` that shutil knows. A `flat` one has no folder."""
    where = (root, ".") if flat else (root.parent, root.name)
    archive = shutil.make_archive(str(root.with_suffix("")), kind, *where)
    if not keep:
        shutil.rmtree(root)
    return archive


def result(path):
    """Each band's true values by its name, with NaN for nodata."""
    dataset, bands = gdal.Open(str(path)), {}
    for band in map(dataset.GetRasterBand, range(1, dataset.RasterCount + 1)):
        values = np.where(band.GetMaskBand().ReadAsArray(), band.ReadAsArray(), np.nan)
        bands[band.GetDescription()] = values * (band.GetScale() or 1) + (band.GetOffset() or 0)
    return bands
