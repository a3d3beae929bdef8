"""Extended profiles via PCA/KPCA."""

from __future__ import annotations

from ..core.features.profile import LEVEL
from ..core.features.request import DERIVED_LEVELS, REDUCTIONS, Reduction, Request
from ..core.limits import MAX_BANDS, MAX_KPCA_SAMPLES
from .support import common_parameters as common
from .support import profile_parameters as shared
from .support.base import tr
from .support.parameters import Parameter, choice, number
from .support.profile_algorithm import ProfileAlgorithm
from .support.values import Values


class ExtendedProfiles(ProfileAlgorithm):
    ID = "extended"

    def displayName(self) -> str:
        return tr("Extended profiles via PCA/KPCA")

    def tags(self) -> list[str]:
        return tr("eap,emap,elfap,efp,pca,kpca,ica,dafe,nwfe,hyperspectral,components").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Turns the bands into a few components, and computes a profile of each (EAP, ELFAP, "
            "EFP, EMAP).\n"
            "Use PCA for a hyperspectral or multispectral image. Use kernel PCA for an RGB image: "
            "it makes more components than there are bands, 20 in the paper. DAFE and NWFE look "
            "for what separates your classes, and need training samples (advanced parameters)."
        )

    def main_parameters(self) -> list[Parameter]:
        return [
            choice(
                "REDUCTION",
                tr("Reduction"),
                [
                    tr("PCA"),
                    tr("Kernel PCA"),
                    tr("ICA"),
                    tr("DAFE (needs samples)"),
                    tr("NWFE (needs samples)"),
                ],
                0,
                tr(
                    "PCA is quick and suits most images. Kernel PCA adds information to images of "
                    "few bands, and takes longer."
                ),
            ),
            number(
                "COMPONENTS",
                tr("Components (0: as many as reach the variance)"),
                0,
                (0, MAX_BANDS),
                tr(
                    "The papers take 4 with PCA and 20 with kernel PCA. The output grows in "
                    "proportion."
                ),
            ),
            choice(
                "PROFILE",
                tr("Profile"),
                [
                    tr("Attribute profile (AP)"),
                    tr("Local features (LFAP)"),
                    tr("Feature profile (FP)"),
                    tr("Components only"),
                ],
                0,
                tr(
                    "What is computed from each component. LFAP and FP usually classify better "
                    "than AP."
                ),
            ),
            shared.area(),
            shared.tree(),
        ]

    def advanced_parameters(self) -> list[Parameter]:
        return [
            number(
                "VARIANCE",
                tr("Variance to keep (%)"),
                99.0,
                (1, 100),
                tr("Sets the number of components when that is 0."),
            ),
            number(
                "SIGMA",
                tr("Kernel width"),
                1.5,
                (0.01, 100),
                tr(
                    "For kernel PCA, in multiples of the mean distance between sampled pixels. 1 "
                    "to 2 all work well."
                ),
            ),
            number(
                "KPCA_SAMPLES",
                tr("Pixels sampled for kernel PCA"),
                2000,
                (10, MAX_KPCA_SAMPLES),
                tr(
                    "With few bands, pixels are compared with only the few of them that make a "
                    "difference. With many bands the time grows in proportion: try 500."
                ),
            ),
            shared.statistics(),
            shared.window(),
            shared.bins(),
            shared.features(),
            *shared.filtering(DERIVED_LEVELS),
            *common.training(),
            common.training_raster(),
            common.seed(),
        ]

    def request(self, values: Values) -> Request:
        reduction = Reduction(
            values.choice("REDUCTION", REDUCTIONS),
            values.integer("COMPONENTS"),
            values.number("VARIANCE"),
            values.number("SIGMA"),
            values.integer("KPCA_SAMPLES"),
        )
        read_outputs = values.choice(
            "PROFILE", (lambda _: (LEVEL,), shared.read_statistics, shared.read_features, None)
        )
        profile = shared.read_profile(values, read_outputs(values)) if read_outputs else None
        return Request(
            profile=profile,
            reduction=reduction,
            levels=values.integer("LEVELS"),
            seed=values.integer("SEED"),
        )
