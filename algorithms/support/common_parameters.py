"""Parameters of the image, of samples and of resources, which many algorithms have."""

from __future__ import annotations

from qgis.core import (
    QgsProcessingParameterBand,
    QgsProcessingParameterMapLayer,
)

from ...core.errors import ProfileError
from ...core.files.products.cloud_codings import CODINGS, QUALITY_KINDS
from ...core.limits import MAX_BANDS
from .base import tr
from .parameters import (
    LARGEST_INTEGER,
    LAYER_KINDS,
    Parameter,
    advanced,
    choice,
    described,
    field,
    flag,
    number,
    optional,
    raster_input,
    several_inputs,
    text,
    vector_input,
)
from .values import Values


def images(help_text: str = "", masked: bool = True) -> list[Parameter]:
    """Define the parameters of an image's files and what to leave out. `layers` reads them."""
    parameters = [image(help_text), _extra(), *missing_data(), *advanced(_extra_nodata())]
    return parameters + advanced(_mask()) if masked else parameters


def image(help_text: str = "") -> Parameter:
    usual = tr("Any raster file. Nodata, masks and an alpha band are left out of every region.")
    return raster_input("INPUT", tr("Image"), help_text or usual)


def missing_data() -> list[Parameter]:
    """Define the parameters for nodata and clouds, which `layers.image` applies to INPUT.

    Every algorithm that reads an image has them.
    """
    any_band = flag(
        "NODATA_ANY_BAND",
        tr("One band with such a value is enough"),
        False,
        tr("For gaps that lie differently in each band, as Landsat 7's do."),
    )
    quality = raster_input(
        "QUALITY",
        tr("Cloud or quality file"),
        tr(
            "Its clouds and shadows become nodata. A band or band file of the image with a name "
            "such as SCL, QA_PIXEL, QA60 or Fmask is found without this."
        ),
        optional=True,
    )
    return [*optional(*advanced(nodata(), any_band, quality)), *cloud_reading()]


def nodata() -> Parameter:
    help_text = tr(
        "Values that mark missing data although the file does not say so, such as 0, or "
        "0; -9999. A pixel is missing where all bands of a file hold the value."
    )
    return text("NODATA", tr("More nodata values"), None, help_text)


def cloud_reading() -> list[Parameter]:
    """Define the parameters for which band marks clouds, and how. `layers.quality` reads them."""
    kinds = {
        "automatic": tr("Automatic"),
        "scl": tr("Sentinel-2 SCL"),
        "qa_pixel": tr("Landsat QA_PIXEL"),
        "fmask": tr("Fmask (0 to 4)"),
        "hls": tr("HLS Fmask (bits)"),
        "flag": tr("0 is clear, all else is cloud"),
        "none": tr("None: use such bands as data"),
        "python_fmask": tr("python-fmask, Digital Earth Australia (1 to 5)"),
        "omnicloudmask": tr("OmniCloudMask, CloudSEN12 (0 to 3)"),
        "pixel_qa": tr("Landsat Collection 1 pixel_qa"),
        "bqa": tr("Landsat Collection 1 BQA"),
        "udm2": tr("1 is clear (PlanetScope UDM2)"),
        "probability": tr("Cloud probability (0 to 1)"),
        "percent": tr("Cloud probability (0 to 100)"),
        "cloud_score": tr("Cloud Score+ (1 is clear)"),
    }
    parameters = advanced(
        number(
            "QUALITY_BAND",
            tr("Cloud or quality band (0: by its name)"),
            0,
            (0, MAX_BANDS),
            tr(
                "Its number in the quality file or, without one, in the image. It then serves as "
                "a mask, and not as data."
            ),
        ),
        choice(
            "QUALITY_KIND",
            tr("Kind of quality band"),
            [kinds.get(kind) or CODINGS[kind].title for kind in QUALITY_KINDS],
            0,
            tr(
                "How the band marks clouds. Automatic goes by its name. Where that does not "
                "tell, a message lists the kinds that fit, with the share that each would mask."
            ),
        ),
        text(
            "CLEAR",
            tr("Clear values of the quality band"),
            None,
            tr(
                "Your own rule, in place of a kind: the clear values, such as 0; 1, or a limit, "
                "such as <0.4 or >0.6."
            ),
        ),
    )
    return optional(*parameters)


def bands() -> Parameter:
    parameter = QgsProcessingParameterBand(
        "BANDS", tr("Bands (none chosen: all)"), None, "INPUT", True, True
    )
    return described(
        parameter,
        tr(
            "Choose some to leave out noisy bands. By default all are used but alpha, quality "
            "and empty bands, and those that the file marks as bad."
        ),
    )


def seed() -> Parameter:
    help_text = tr("The same seed gives the same result. Change it to see how much chance matters.")
    return number("SEED", tr("Random seed"), 0, (0, LARGEST_INTEGER), help_text)


def memory() -> Parameter:
    return number(
        "MEMORY_MB",
        tr("Memory budget in MB (0: half of this computer's)"),
        0,
        (0, 1 << 30),
        tr(
            "An image that does not fit is processed in tiles, with the same result. QGIS and "
            "the libraries take up to 600 MB more."
        ),
    )


def resources() -> list[Parameter]:
    return advanced(
        memory(),
        text(
            "SCHEDULER",
            tr("Dask scheduler"),
            None,
            tr(
                "An address such as tcp://host:8786, to work on a cluster. Leave it empty to use "
                "this computer."
            ),
        ),
    )


def training() -> list[Parameter]:
    return [
        vector_input(
            "TRAINING",
            tr("Training polygons"),
            "vector",
            tr(
                "Polygons, lines or points of known classes, in any CRS. Several small polygons "
                "of each class, spread over the image, work best."
            ),
        ),
        class_field("TRAINING"),
    ]


def class_field(parent: str) -> Parameter:
    help_text = tr("The field that holds each feature's class, as a number or as text.")
    return field("CLASS_FIELD", tr("Class field"), parent, help_text)


def samples_to_avoid(help_text: str) -> Parameter:
    return vector_input("TRAINING", tr("Training samples to keep clear of"), "vector", help_text)


def training_raster() -> Parameter:
    return _labels("TRAINING_RASTER", tr("Training raster, instead of polygons"))


def validation(help_text: str) -> Parameter:
    return vector_input("VALIDATION", tr("Validation samples"), "vector", help_text)


def validation_raster() -> Parameter:
    return _labels("VALIDATION_RASTER", tr("Validation raster, instead of features"))


def validation_field() -> Parameter:
    label = tr("Class field of the validation samples")
    help_text = tr("Needed only if its name is not that of the training layer's class field.")
    return field("VALIDATION_FIELD", label, "VALIDATION", help_text)


def field_for(values: Values, name: str) -> str:
    """Return the class field of the samples in the parameter `name`."""
    if name == "VALIDATION" and values.text("VALIDATION_FIELD"):
        return values.text("VALIDATION_FIELD")
    return values.text("CLASS_FIELD")


def check_samples(values: Values, name: str, required: bool) -> None:
    """Check that samples come from the vector parameter `name` or `name`_RASTER, and not both."""
    vector, raster = values.given(name), values.given(f"{name}_RASTER")
    if vector and raster:
        raise ProfileError(
            tr("Both {0} and {0}_RASTER are given.").format(name), tr("Keep one of them.")
        )
    if required and not vector and not raster:
        raise ProfileError(
            tr("Samples are missing."),
            tr(
                "Choose a layer as {0} with its CLASS_FIELD, or a label raster as {0}_RASTER."
            ).format(name),
        )
    if vector and not field_for(values, name):
        raise ProfileError(
            tr("CLASS_FIELD is missing."),
            tr("Choose the field of {0} that holds the classes.").format(name),
        )


def _extra() -> Parameter:
    return several_inputs(
        "EXTRA",
        tr("More band files or rasters"),
        "raster",
        tr(
            "The other bands, if each has a file as with Sentinel-2 and Landsat; or other dates, "
            "heights or textures. They are aligned to the image's grid, so give the finest file "
            "as the image. A saved model needs them in the same order."
        ),
    )


def _extra_nodata() -> Parameter:
    help_text = tr(
        "If the other files need other values than the image: numbers, or none. A slope or a "
        "height of 0 is data. Empty: as for the image."
    )
    return text("EXTRA_NODATA", tr("More nodata values of the other files"), None, help_text)


def mask(label: str, help_text: str) -> Parameter:
    kinds = [LAYER_KINDS["polygon"], LAYER_KINDS["raster"]]
    parameter = QgsProcessingParameterMapLayer("MASK", label, optional=True, types=kinds)
    return described(parameter, help_text)


def _mask() -> Parameter:
    help_text = tr(
        "Map only inside these polygons, or where this raster is neither 0 nor nodata. Of a "
        "file with a name such as SCL, QA_PIXEL, QA60 or Fmask, the clear pixels are taken."
    )
    return mask(tr("Mask"), help_text)


def _labels(name: str, label: str) -> Parameter:
    help_text = tr(
        "One band of class numbers. Nodata is unlabelled, or 0 if the raster declares no nodata."
    )
    return raster_input(name, label, help_text, optional=True)
