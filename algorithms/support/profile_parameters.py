"""The parameters that describe profiles and textures, and their values as the core's settings."""

from __future__ import annotations

from ...core.features import profile, request
from ...core.features.profile import Filter, Output, Profile
from ...core.features.request import Texture
from ...core.features.thresholds import parse_filter
from ...core.limits import MAX_BINS, MAX_GREY_LEVELS, MAX_LEVELS, MAX_WINDOW
from .base import tr
from .parameters import Parameter, choice, flag, number, text
from .values import Values


def area() -> Parameter:
    return text(
        "AREA",
        tr("Area thresholds (pixels)"),
        "100, 500, 1000, 5000",
        tr(
            "Span the sizes of the objects that you map. Write '100, 500', a range '50:500:50' "
            "(first:last:step), 'auto' to read them off the image, or 'none'."
        ),
    )


def other_attributes() -> list[Parameter]:
    return [
        text(
            "STD",
            tr("Standard deviation thresholds"),
            None,
            tr(
                "Removes uniform regions. In grey levels, such as '20, 30, 40, 50'; as a share of "
                "the band's mean, such as '2.5%:20%:2.5%'; or 'auto'."
            ),
        ),
        text(
            "INERTIA",
            tr("Moment of inertia thresholds"),
            None,
            tr(
                "Keeps elongated regions, such as roads, at any size. A disc has 0.16. Try '0.2, "
                "0.3, 0.4, 0.5' or 'auto'."
            ),
        ),
        text(
            "DIAGONAL",
            tr("Diagonal thresholds (pixels)"),
            None,
            tr(
                "Keeps regions by the diagonal of their bounding box, however thin they are. Try "
                "'10, 25, 50, 100' or 'auto'."
            ),
        ),
    ]


def tree(default: int = 0) -> Parameter:
    options = [
        tr("Min-tree and max-tree"),
        tr("Tree of shapes (self-dual)"),
        tr("Alpha tree"),
        tr("Omega tree"),
        tr("Watershed tree"),
    ]
    return choice(
        "TREE",
        tr("Tree"),
        options,
        default,
        tr(
            "The min-tree and max-tree filter dark and bright regions apart. The tree of shapes "
            "treats both alike, in half the bands. These run on scenes of any size. The others "
            "group similar neighbours, and need the whole image in memory."
        ),
    )


def rule() -> Parameter:
    return choice(
        "RULE",
        tr("Filtering rule"),
        [tr("Direct"), tr("Min"), tr("Max"), tr("Subtractive")],
        0,
        tr(
            "Matters for standard deviation and inertia only, where a region can fail while one "
            "inside it passes. Direct removes just the failing region, min also all inside it, "
            "and max keeps it. Subtractive takes its contrast off those inside."
        ),
    )


def connectivity() -> Parameter:
    return choice(
        "CONNECTIVITY",
        tr("Neighbours"),
        [tr("4 (sides)"), tr("8 (sides and corners)")],
        0,
        tr(
            "Choose 8 to keep thin diagonal lines in one piece. The tree of shapes has no such "
            "choice."
        ),
    )


def levels(default: int) -> Parameter:
    return number(
        "LEVELS",
        tr("Rescale to this many grey levels (0: keep the values)"),
        default,
        (0, MAX_LEVELS),
        tr(
            "Stretches each band from its minimum to its maximum first. For continuous values, "
            "256 to 1000 levels are faster and often classify better."
        ),
    )


def repeat_original() -> Parameter:
    return flag(
        "REPEAT_ORIGINAL",
        tr("Repeat the unfiltered band for each attribute"),
        True,
        tr("Most papers do. Turn it off for fewer bands with the same information."),
    )


def filtering(default_levels: int = 0) -> list[Parameter]:
    return [*other_attributes(), rule(), connectivity(), levels(default_levels), repeat_original()]


def statistics() -> Parameter:
    options = [tr("Mean"), tr("Range"), tr("Standard deviation"), tr("Variance"), tr("Histogram")]
    return choice(
        "STATISTICS",
        tr("Local statistics"),
        options,
        [0, 1],
        tr(
            "Mean and range make the LFAP of the papers. The histogram makes the HAP, which has "
            "many more bands."
        ),
    )


def window() -> Parameter:
    return number(
        "WINDOW",
        tr("Window (pixels, odd)"),
        7,
        (3, MAX_WINDOW),
        tr(
            "The side of the square for local statistics. A larger one gives a smoother map and "
            "loses small objects."
        ),
    )


def bins() -> Parameter:
    return number(
        "BINS",
        tr("Histogram bins"),
        7,
        (2, MAX_BINS),
        tr(
            "For the histogram only. Each bin is a band, and together they span the 2nd to the "
            "98th percentile. The papers use 5 to 9."
        ),
    )


def features() -> Parameter:
    options = [
        tr("Mean"),
        tr("Standard deviation"),
        tr("Area"),
        tr("Moment of inertia"),
        tr("Diagonal"),
        tr("Entropy"),
        tr("Skewness"),
        tr("Kurtosis"),
        tr("Perimeter"),
        tr("Compactness"),
        tr("Elongation"),
    ]
    return choice(
        "FEATURES",
        tr("Region features"),
        options,
        [0, 1, 2],
        tr(
            "What each pixel learns of its region. Mean, standard deviation and area suit most "
            "scenes. Entropy, skewness and kurtosis need the whole image in memory."
        ),
    )


def texture_method() -> list[Parameter]:
    measures = [tr("Contrast"), tr("Correlation"), tr("Energy"), tr("Homogeneity"), tr("Entropy")]
    return [
        choice(
            "METHOD",
            tr("Texture"),
            [tr("Co-occurrence (GLCM)"), tr("Gabor filters"), tr("Local binary patterns")],
            0,
            tr(
                "GLCM is the usual choice. Gabor filters tell the spacing and direction of rows "
                "apart. Binary patterns ignore lighting and rotation."
            ),
        ),
        choice(
            "MEASURES",
            tr("GLCM measures"),
            measures,
            [0, 1, 2, 3, 4],
            tr(
                "Each gives four bands, one a direction. Correlation or homogeneity alone gets "
                "most of the way."
            ),
        ),
        texture_window(),
    ]


def texture_window() -> Parameter:
    return number(
        "TEXTURE_WINDOW",
        tr("Texture window (pixels, odd)"),
        15,
        (3, MAX_WINDOW),
        tr("Large enough to hold a few repeats of the pattern. The papers use 15 and 25."),
    )


def grey_levels() -> Parameter:
    return number(
        "GREY_LEVELS",
        tr("GLCM grey levels"),
        Texture.grey_levels,
        (2, MAX_GREY_LEVELS),
        tr(
            "The range from the 1st to the 99th percentile is cut into this many. More levels "
            "need a larger window."
        ),
    )


def read_filters(values: Values) -> tuple[Filter, ...]:
    return tuple(
        filter(None, (parse_filter(name, values.text(name.upper())) for name in profile.ATTRIBUTES))
    )


def read_profile(
    values: Values, outputs: tuple[Output, ...] = (profile.LEVEL,), differential: bool = False
) -> Profile:
    return Profile(
        read_filters(values),
        outputs,
        values.choice("TREE", profile.TREES),
        values.choice("RULE", profile.RULES),
        values.choice("CONNECTIVITY", profile.CONNECTIVITIES),
        values.flag("REPEAT_ORIGINAL"),
        differential,
    )


def read_statistics(values: Values) -> tuple[Output, ...]:
    names = values.choices("STATISTICS", profile.STATISTICS)
    return profile.local_outputs(names, values.integer("WINDOW"), values.integer("BINS"))


def read_features(values: Values) -> tuple[Output, ...]:
    return profile.node_outputs(values.choices("FEATURES", profile.NODE_FEATURES))


def read_texture(values: Values) -> Texture:
    return Texture(
        values.choice("METHOD", request.TEXTURES),
        values.choices("MEASURES", request.GLCM_MEASURES),
        values.integer("TEXTURE_WINDOW"),
        values.integer("GREY_LEVELS"),
    )
