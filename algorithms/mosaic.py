"""Join Tiles."""

from __future__ import annotations

from qgis.core import (
    QgsProcessingParameterRasterDestination,
)

from ..core.errors import ProfileError
from .support import common_parameters as common
from .support.base import Algorithm, Work, tr, without_figures
from .support.parameters import Parameter, described, folder_input, several_inputs
from .support.values import Values


class JoinTiles(Algorithm):
    ID = "mosaic"
    GROUP = "classification"
    ICON = "mosaic"

    def displayName(self) -> str:
        return tr("Join Tiles")

    def tags(self) -> list[str]:
        return tr("mosaic,merge,virtual raster,vrt,folder,aerial,drone,orthophoto").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Makes one image of a folder of aerial or drone tiles, without copying their pixels.\n"
            "Ground without a tile is nodata, and costs the other algorithms next to nothing. "
            "Where tiles overlap, the later one shows, but its nodata never hides the other. If "
            "tiles have a black or white border, give its value, such as 0, as 'More nodata "
            "values'. Tiles in another CRS or pixel size are warped.\n"
            "The result is a .vrt file that refers to the tiles, so keep them together. The log "
            "names each file that was left out. For satellite scenes with dates and clouds, use "
            "Prepare Satellite Image."
        )

    def parameters(self) -> list[Parameter]:
        return [
            folder_input(
                "FOLDER",
                tr("Folder of tiles"),
                tr(
                    "It is searched with all that lies below it, for GeoTIFF, JPEG 2000, JPEG or "
                    "PNG with world files, and whatever else GDAL reads."
                ),
            ),
            several_inputs(
                "INPUTS",
                tr("Or layers and files"),
                "raster",
                tr("Later ones lie on top of earlier ones, and of the folder's."),
            ),
            common.nodata(),
            described(
                _VirtualRaster("OUTPUT", tr("Joined image")),
                tr("A virtual raster (.vrt), which refers to the tiles."),
            ),
        ]

    def check(self, values: Values) -> None:
        if not values.given("INPUTS") and not values.given("FOLDER"):
            raise ProfileError(
                tr("The tiles are missing."), tr("Choose a FOLDER, or layers as INPUTS.")
            )

    def prepare_work(self, values: Values) -> Work:
        from ..core.files.rasters.source import RasterSource
        from ..core.workflows.mosaic import MosaicJob, join_tiles
        from .support import layers

        folder = [RasterSource(values.get("File", "FOLDER"))] if values.given("FOLDER") else []
        job = MosaicJob(
            (*folder, *layers.rasters(values, "INPUTS")),
            values.layer_path("OUTPUT", lambda _: None),
            values.nodata(),
        )
        return without_figures(join_tiles, job)


class _VirtualRaster(QgsProcessingParameterRasterDestination):
    """A raster output that can only be a .vrt."""

    def clone(self) -> _VirtualRaster:
        copy = _VirtualRaster(self.name(), self.description())
        copy.fromVariantMap(self.toVariantMap())
        return copy

    def defaultFileExtension(self) -> str:
        return "vrt"

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return ["vrt"]

    def createFileFilter(self) -> str:
        return tr("Virtual rasters (*.vrt)")

    def isSupportedOutputValue(self, value: object, context: object) -> tuple[bool, str]:
        """Leave the check of the name to the run, whose message gives the cure."""
        return True, ""
