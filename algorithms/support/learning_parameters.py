"""The parameters of classifiers, maps and reports, and their values as the core's settings."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING

from qgis.core import QgsProcessingOutputNumber, QgsProcessingParameterFile

from ...core.limits import MAX_TREES
from . import common_parameters as common
from .base import Results, tr
from .parameters import (
    LARGEST_INTEGER,
    Parameter,
    choice,
    described,
    file_output,
    flag,
    number,
    optional,
    raster_output,
    text,
    whole_or_unset,
)
from .styling import show_saved_style, show_share
from .values import Values

if TYPE_CHECKING:
    from ...core.assessment.validation import Validation
    from ...core.learning.favour import Favour
    from ...core.learning.settings import TrainingSettings
    from ...core.workflows.steps.maps import MapPaths


def classifier() -> list[Parameter]:
    kinds = [
        tr("Random forest"),
        tr("SVM, RBF kernel"),
        tr("SVM, histogram intersection kernel"),
        tr("Extra trees"),
        tr("Automatic"),
    ]
    return [
        choice(
            "CLASSIFIER",
            tr("Classifier"),
            kinds,
            4,
            tr(
                "With the recommended profiles, Automatic is a committee that also sees "
                "the image's regions and learned features, which is best for a few polygons. On "
                "other features it is the random forest. An SVM takes longer and is sometimes "
                "better there. The intersection kernel suits histogram profiles."
            ),
        ),
        number(
            "TREES",
            tr("Trees in a forest"),
            200,
            (1, MAX_TREES),
            tr("Fewer are faster on a large scene. More than 200 rarely help."),
        ),
        flag(
            "BALANCE",
            tr("Balance the classes"),
            False,
            tr(
                "Gives every class the same weight, however few its samples. Use it when rare "
                "classes matter."
            ),
        ),
        whole_or_unset(
            "MAX_SAMPLES",
            tr("Most training pixels a class (0: all)"),
            (0, LARGEST_INTEGER),
            tr(
                "Best left empty: the automatic committee then picks and weighs the pixels itself, "
                "and other classifiers take 5,000. With a number, larger classes are sampled at "
                "random and all pixels count alike. An SVM takes 10,000 pixels in all at most."
            ),
        ),
        *optional(
            choice(
                "SMOOTHING",
                tr("Smoothing"),
                [tr("Automatic"), tr("None"), tr("Along the image's edges")],
                0,
                tr(
                    "Averages the classes' probabilities over a few pixels, without crossing an "
                    "edge of the image. Automatic does so with the recommended profiles, unless "
                    "Detail is Fine, and whenever Detail is Coarse. A saved model keeps the choice."
                ),
            ),
            choice(
                "LEARNED",
                tr("Learned features"),
                [tr("Automatic"), tr("None")],
                0,
                tr(
                    "With the recommended profiles and the automatic classifier, the first layers "
                    "of a small pretrained network also describe each place. They add most on "
                    "very high resolution. A saved model carries them."
                ),
            ),
        ),
        common.seed(),
    ]


def detail() -> Parameter:
    return choice(
        "DETAIL",
        tr("Detail"),
        [tr("Automatic"), tr("Fine: streams, tracks, single pixels"), tr("Coarse: fields, stands")],
        0,
        tr(
            "Fine trusts each pixel's own bands most, and so has more speckle. Choose it where "
            "narrow things matter and have a colour of their own. Coarse smooths further. A saved "
            "model keeps the choice."
        ),
    )


def favour(of_model: str) -> Parameter:
    """Define the FAVOUR parameter. `of_model` says what becomes of a model's factors."""
    meaning = tr(
        "Factors on the classes' probabilities, by name or value: building=1.5; 3=0.8. Above 1 "
        "gives more of a class, and below 1 less."
    )
    return text("FAVOUR", tr("More or less of a class"), "", f"{meaning} {of_model}")


def saved_model() -> Parameter:
    file_filter = tr("Attribute Profiles models (*.apmodel);;All files (*.*)")
    return described(
        QgsProcessingParameterFile("MODEL", tr("Model"), fileFilter=file_filter),
        tr("A file saved by Train and Classify."),
    )


def maps() -> list[Parameter]:
    return [
        raster_output(
            "OUTPUT",
            tr("Class map"),
            tr(
                "Integer classes keep their values. Text classes are numbered from 1 in sorted "
                "order. Names and colours are saved with the file. A name that ends in .vrt is "
                "written in parts, so that the same run can be finished after a stop."
            ),
        ),
        raster_output(
            "CONFIDENCE",
            tr("Confidence"),
            tr(
                "The winning class's probability, from 0 to 1. Add training polygons where it is "
                "low."
            ),
            optional=True,
        ),
        raster_output(
            "PROBABILITIES",
            tr("Probabilities"),
            tr("One band a class, for your own decision rules."),
            optional=True,
        ),
    ]


def reports() -> list[Parameter]:
    return [
        file_output(
            "REPORT",
            tr("Report"),
            tr("HTML files (*.html)"),
            tr("One self-contained page with the figures and a picture of the map."),
            usual=True,
        ),
        file_output(
            "TABLE",
            tr("Figures as CSV"),
            tr("CSV files (*.csv)"),
            tr(
                "The report's figures, for a spreadsheet. If not given, they are saved beside the "
                "report."
            ),
        ),
    ]


def scores() -> list[QgsProcessingOutputNumber]:
    return [
        QgsProcessingOutputNumber("OA", tr("Overall accuracy")),
        QgsProcessingOutputNumber("AA", tr("Average accuracy")),
        QgsProcessingOutputNumber("KAPPA", tr("Kappa")),
        QgsProcessingOutputNumber("ADJUSTED_OA", tr("Area-adjusted overall accuracy")),
        QgsProcessingOutputNumber("ADJUSTED_MARGIN", tr("1.96 times its standard error")),
        QgsProcessingOutputNumber("ADJUSTED_LOW", tr("Lower end of its 95% interval")),
        QgsProcessingOutputNumber("ADJUSTED_HIGH", tr("Upper end of its 95% interval")),
    ]


def score_results(validation: Validation) -> Results:
    """Return the accuracy outputs. A figure that does not exist is None, which JSON can hold."""
    confusion = validation.confusion
    figures = {"OA": confusion.overall, "AA": confusion.average, "KAPPA": confusion.kappa}
    if validation.adjusted:
        value, _, margin, low, high = map(float, validation.adjusted.overall)
        figures |= {"ADJUSTED_OA": value, "ADJUSTED_MARGIN": margin}
        figures |= {"ADJUSTED_LOW": low, "ADJUSTED_HIGH": high}
    return {name: None if math.isnan(value) else value for name, value in figures.items()}


def read_settings(values: Values) -> TrainingSettings:
    from ...core.classifiers.kinds import CHOICES, ClassifierSettings
    from ...core.learning.settings import SMOOTHINGS, TrainingSettings

    kind = values.choice("CLASSIFIER", CHOICES)
    chosen = ClassifierSettings(
        kind, values.integer("TREES"), values.integer("SEED"), values.flag("BALANCE")
    )
    return TrainingSettings(
        chosen,
        values.integer("MAX_SAMPLES") if values.given("MAX_SAMPLES") else None,
        values.choice("SMOOTHING", SMOOTHINGS),
        learned=values.choice("LEARNED", ("automatic", "none")) == "automatic",
    )


def read_favour(values: Values) -> Favour:
    from ...core.learning.favour import parse_favour

    return parse_favour(values.text("FAVOUR"))


def read_maps(values: Values) -> MapPaths:
    from ...core.workflows.steps.maps import MapPaths

    return MapPaths(
        values.layer_path("OUTPUT", show_saved_style),
        values.layer_path("CONFIDENCE", show_share),
        values.layer_path("PROBABILITIES", show_share),
    )


def read_reports(values: Values) -> tuple[str, str]:
    """Return the paths of the report and of its table, which by default lies beside it."""
    report = values.file_path("REPORT")
    beside = str(Path(report).with_suffix(".csv")) if report else ""
    return report, values.file_path("TABLE", beside)
