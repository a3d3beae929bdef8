"""Prepare Satellite Image."""

from __future__ import annotations

from ..core.errors import ProfileError
from .support import common_parameters as common
from .support.base import Algorithm, Work, tr
from .support.parameters import (
    Parameter,
    advanced,
    choice,
    file_output,
    flag,
    folder_input,
    number,
    optional,
    raster_output,
    several_inputs,
    text,
)
from .support.styling import show_saved_style
from .support.values import Values


class PrepareSatelliteImage(Algorithm):
    ID = "prepare"
    GROUP = "classification"
    ICON = "prepare"

    def displayName(self) -> str:
        return tr("Prepare Satellite Image")

    def tags(self) -> list[str]:
        return tr(
            "sentinel,landsat,hls,planetscope,earth engine,safe,cloud,mask,composite,median,"
            "mosaic,time series,gap filling,reflectance,import,stac,catalogue,download,haze,radar"
        ).split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Makes one cloud-free image of reflectance from satellite scenes, downloaded or in a "
            "catalogue.\n"
            "Give a folder of Sentinel-2, Landsat, HLS or PlanetScope products, packed or not, of "
            "terrain-corrected radar, of Earth Engine exports, or of any rasters with a date in "
            "their names. Tiles are joined and clouds are masked. Dates within two months become "
            "one composite, and a longer time a series with its gaps filled, which tells more "
            "classes apart.\n"
            "Or type earth-search or planetary-computer as the catalogue, with a study area and a "
            "period such as 2024-04-01/2024-09-30, and the scenes are fetched.\n"
            "Give the result to Train and Classify. The scene table says what became of each "
            "band. For a product that is misread, correct that table, and give it under 'Or files'."
        )

    def parameters(self) -> list[Parameter]:
        return [*_sources(), *_contents(), *_rarely(), *common.resources(), *_outputs()]

    def check(self, values: Values) -> None:
        if not any(map(values.given, ("INPUTS", "FOLDER", "CATALOGUE"))):
            raise ProfileError(
                tr("The scenes are missing."),
                tr("Choose a FOLDER, or files as INPUTS, or a CATALOGUE."),
            )

    def prepare_work(self, values: Values) -> Work:
        from ..core.preparing.offsets import OFFSETS
        from ..core.preparing.selection import parse_bands
        from ..core.preparing.timeline import TIMES, parse_period
        from ..core.workflows.prepare import PrepareJob, prepare
        from .support import layers
        from .support.network import use_qgis_proxy

        use_qgis_proxy()
        folder = [values.get("File", "FOLDER")] if values.given("FOLDER") else []
        mask, mask_crs = layers.study_area(values)
        job = PrepareJob(
            (*values.files("INPUTS"), *folder),
            values.layer_path("OUTPUT", show_saved_style),
            values.layer_path("CLEAR_DATES", show_saved_style),
            parse_bands(values.text("BANDS")),
            values.choice("TIME", TIMES),
            values.integer("STEP"),
            parse_period(values.text("PERIOD")),
            values.flag("CLOUDS"),
            layers.quality(values),
            mask,
            mask_crs,
            values.number("RESOLUTION"),
            values.choice("OFFSET", OFFSETS),
            values.nodata(),
            layers.resources(values),
            values.flag("HAZE"),
            values.file_path("SCENE_TABLE"),
            values.text("CATALOGUE").strip(),
            values.text("COLLECTION"),
            values.number("MAX_CLOUD"),
        )
        return lambda progress: {"SCENE_TABLE": prepare(job, progress).scene_table}


def _sources() -> list[Parameter]:
    return [
        folder_input(
            "FOLDER",
            tr("Folder of scenes"),
            tr("It is searched with all that lies below it, and inside ZIP and TAR archives."),
        ),
        several_inputs(
            "INPUTS",
            tr("Or files"),
            "file",
            tr(
                "Archives, band files, or a product's MTL or MTD file. Masks and metadata that "
                "lie beside them are found. Or a scene table, whose cells are obeyed, or STAC "
                "items as JSON."
            ),
        ),
        text(
            "CATALOGUE",
            tr("Or a catalogue to search (earth-search, planetary-computer)"),
            None,
            tr(
                "earth-search, planetary-computer, or the address of any STAC API. It needs a "
                "study area and a period, and only that area is fetched. If this is empty, no "
                "catalogue is contacted."
            ),
        ),
        *advanced(
            text(
                "COLLECTION",
                tr("Collection of the catalogue (empty: Sentinel-2)"),
                None,
                tr(
                    "Such as sentinel-2-l2a or, in planetary-computer, landsat-c2-l2 and "
                    "sentinel-1-rtc. Put semicolons between several."
                ),
            )
        ),
        common.mask(
            tr("Study area"),
            tr(
                "The result is cut to these polygons, or to where this raster is neither 0 nor "
                "nodata. That saves most of the time."
            ),
        ),
        text(
            "PERIOD",
            tr("Period (such as 2024-04-01/2024-09-30)"),
            None,
            tr(
                "The first and the last day. Other scenes are left out, and a series starts on the "
                "first day. Empty takes all dates of a folder or of files."
            ),
        ),
    ]


def _contents() -> list[Parameter]:
    return [
        text(
            "BANDS",
            tr("Bands (empty: the land bands that all scenes have)"),
            None,
            tr(
                "Names, such as red; nir. There are blue, green, red, rededge1 to rededge3, nir, "
                "nir08, swir1 and swir2, and on request coastal, nir09 and cirrus."
            ),
        ),
        choice(
            "TIME",
            tr("Result"),
            [tr("Automatic"), tr("One composite"), tr("A series at regular steps")],
            0,
            tr(
                "A composite is each pixel's median over its clear dates. A series is "
                "interpolated between them. Automatic makes a series if the dates span more than "
                "60 days, or if a step is given."
            ),
        ),
        *advanced(
            number(
                "STEP",
                tr("Days between the steps of a series (0: from the dates)"),
                0,
                (0, 36_500),
                tr(
                    "Steps are counted from 1 January, so that each year's series has the same "
                    "ones."
                ),
            )
        ),
        number(
            "RESOLUTION",
            tr("Pixel size in metres (0: the finest)"),
            0.0,
            (0, 1_000_000),
            tr("Finer bands are averaged, and the pixels of coarser ones repeated."),
        ),
        *advanced(
            flag(
                "CLOUDS",
                tr("Mask clouds and their shadows"),
                True,
                tr("By each scene's own mask, which lies beside its bands or among them."),
            )
        ),
    ]


def _rarely() -> list[Parameter]:
    max_cloud = number(
        "MAX_CLOUD",
        tr("Most cloud of a catalogue's scene, in percent"),
        100.0,
        (0, 100),
        tr(
            "As the catalogue states it for the whole scene. Whatever the limit, the clearest "
            "scenes of each step are taken first."
        ),
    )
    haze = flag(
        "HAZE",
        tr("Also leave out haze and the rims of clouds"),
        True,
        tr(
            "Where a pixel is greyer and brighter than on another date that is clear. It takes "
            "the blue and the red band."
        ),
    )
    offset = choice(
        "OFFSET",
        tr("Sentinel-2's offset"),
        [tr("Automatic"), tr("Removed already"), tr("Still in the values")],
        0,
        tr(
            "For scenes without their MTD file. Since 2022 the stored values are 1,000 too high, "
            "unless the host has mended that. Automatic goes by names and metadata, or else pixels."
        ),
    )
    return [*optional(*advanced(max_cloud, haze, offset, common.nodata())), *common.cloud_reading()]


def _outputs() -> list[Parameter]:
    return [
        raster_output(
            "OUTPUT",
            tr("Cloud-free image"),
            tr(
                "Reflectance, in bands named such as red or, in a series, red 2024-06-15. A pixel "
                "is nodata only if it was never clear. With a name that ends in .vrt it is written "
                "in parts, so that the same run can be finished after a stop."
            ),
        ),
        raster_output(
            "CLEAR_DATES",
            tr("Number of clear dates"),
            tr("For each pixel. Where there are few, the image is less sure."),
            optional=True,
        ),
        file_output(
            "SCENE_TABLE",
            tr("Scene table (if skipped: beside the image)"),
            tr("CSV files (*.csv)"),
            tr(
                "A row for each band of each file, with its date, name, scale and mask, or why it "
                "is not used. If none is chosen, it is saved beside the image as NAME_scenes.csv."
            ),
        ),
    ]
