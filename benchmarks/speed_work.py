"""The timed work. A side is a function that prepares a call and a way to check its result."""

from __future__ import annotations

import subprocess
import sys
from functools import cache, partial
from pathlib import Path

import numpy as np
from processes import algorithm_command

AREAS = {"area": [25, 100, 500, 1000, 5000, 10000, 20000, 50000, 100000, 150000]}
# Off the exact ties, which higra's rounding decides either way.
THREE = AREAS | {
    "std": [5.001 + 25 * step for step in range(10)],
    "inertia": [0.20001 + 0.05 * step for step in range(10)],
}
FEATURES = ["mean", "std", "area"]
INNER = (..., slice(7, -7, 37), slice(7, -7, 37))
"""The pixels compared: SciPy and OTB treat the edges otherwise."""


def load(folder: Path, kind: str = "uint16") -> np.ndarray:
    return np.load(folder / f"{kind}.npy")


def our_tree(kind, dtype, folder):
    from attributeprofiles.core.image import Pixels
    from attributeprofiles.core.trees.builders.kinds import build_tree
    from attributeprofiles.core.trees.measures import measure_nodes

    image = load(folder, dtype)
    pixels = Pixels(image, np.ones(image.shape, bool))
    return partial(build_tree, kind, pixels, 4), lambda tree: measure_nodes(tree, ["area"])["area"][
        tree.node_of_pixel
    ]


def higra_tree(kind, dtype, folder):
    import higra

    image = load(folder, dtype)

    def build():
        if kind == "shapes":  # higra's mean of the border overflows in an integer type.
            return higra.component_tree_tree_of_shapes_image2d(image.astype(float))[0]
        if kind == "max":
            return higra.component_tree_max_tree(
                higra.get_4_adjacency_implicit_graph(image.shape), image
            )[0]
        graph = higra.get_4_adjacency_graph(image.shape)
        weights = higra.weight_graph(graph, image.astype(float), higra.WeightFunction.L1)
        hierarchy = (
            higra.quasi_flat_zone_hierarchy
            if kind == "alpha"
            else higra.watershed_hierarchy_by_area
        )
        tree, _ = hierarchy(graph, weights)
        higra.attribute_mean_vertex_weights(tree, image.astype(float))  # Ours has its levels too.
        return tree

    def areas(tree):
        nodes = tree.parents()[: image.size]
        return higra.attribute_area(tree, np.ones(image.size))[nodes].reshape(image.shape)

    return build, areas


def our_partition(kind, dtype, folder):
    from attributeprofiles.core.trees.measures import measure_nodes

    build, _ = our_tree(kind, dtype, folder)
    return build, lambda tree: measure_nodes(tree, ["area"])["area"][
        tree.parent[tree.node_of_pixel]
    ]


def pylena_tree(kind, folder):
    from pylena import morpho

    image = load(folder, "uint8")
    if kind == "shapes":  # Another frame, so another tree.
        return partial(morpho.tos, image, padding="median"), None
    return partial(morpho.maxtree, image, 4), lambda tree: tree.compute_area()[tree.nodemap]


def our_profile(thresholds, output, folder):
    from attributeprofiles import api

    chosen = {"lfap": {"statistics": ["mean", "range"]}, "fp": {"features": FEATURES}}[output]
    call = partial(api.compute, load(folder), api.profile(**thresholds, **chosen))
    return call, lambda result: _filtered_only(result.values, output)


def _filtered_only(bands, output):
    """sap's middle band of a feature profile is a feature, and ours the image."""
    return np.array(
        [band[INNER] for index, band in enumerate(bands) if output == "lfap" or index % 21 != 10]
    )


def sap_bands(image, thresholds, output, self_dual=False):
    import higra
    import sap
    from scipy import ndimage

    values = image.astype(float)

    @cache
    def moments(tree):
        mean, variance = higra.attribute_gaussian_region_weights_model(tree, values)
        return mean, np.sqrt(np.maximum(variance, 0))

    # sap takes any function of higra as an attribute, and has none for these two.
    higra.attribute_mean = lambda tree: moments(tree)[0]
    higra.attribute_std = lambda tree: moments(tree)[1]
    named = {
        name.replace("inertia", "moment_of_inertia"): values for name, values in thresholds.items()
    }
    if output == "fp":
        stacks = sap.feature_profiles(image, named, out_feature=FEATURES).data
        return [band for feature in range(3) for stack in stacks[feature::3] for band in stack]
    profiles = (
        sap.self_dual_attribute_profiles(values, named)
        if self_dual
        else sap.attribute_profiles(image, named)
    )
    planes = [plane for profile in profiles for plane in profile.data]
    if output == "ap":
        return planes
    means = [ndimage.uniform_filter(plane, 7, np.float32) for plane in planes]
    return means + [
        ndimage.maximum_filter(plane, 7) - ndimage.minimum_filter(plane, 7) for plane in planes
    ]


def sap_profile(thresholds, output, folder):
    return partial(sap_bands, load(folder), thresholds, output), lambda bands: _filtered_only(
        bands, output
    )


def read_inner(path):
    from osgeo import gdal

    dataset = gdal.Open(str(path))
    return np.array(
        [dataset.GetRasterBand(n + 1).ReadAsArray()[INNER] for n in range(dataset.RasterCount)]
    )


def write_bands(bands, path, kind="Float32"):
    """With the plugin's own options."""
    from osgeo import gdal

    from attributeprofiles.core.files.rasters.geotiff import creation_options

    size = bands[0].shape[1], bands[0].shape[0], len(bands)
    dataset = gdal.GetDriverByName("GTiff").Create(
        str(path), *size, gdal.GetDataTypeByName(kind), creation_options(2)
    )
    for number, band in enumerate(bands, 1):
        dataset.GetRasterBand(number).WriteArray(band)


def command(arguments, result):
    return partial(subprocess.run, arguments, check=True, capture_output=True), result and (
        lambda _: read_inner(result)
    )


def our_file(algorithm, parameters, folder, image="uint16"):
    output = folder / "ours.tif"
    values = {"INPUT": folder / f"{image}.tif", "OUTPUT": output, **parameters}
    words = [
        f"{name}={' '.join(map(str, value)) if isinstance(value, list) else value}"
        for name, value in values.items()
    ]
    return command(algorithm_command([algorithm, *words]), output)


def extended_file(reduction, components, bands, folder):
    parameters = {"REDUCTION": reduction, "COMPONENTS": components}
    return our_file("extended", parameters, folder, f"{bands} bands")[0], None


def sap_file(output, self_dual, folder):
    script = (
        f"import sys; sys.path.append({str(Path(__file__).parent)!r}); from speed_work import *; "
        "from osgeo import gdal;"
        "write_bands(sap_bands(gdal.Open(sys.argv[1]).ReadAsArray(), AREAS, "
        f"{output!r}, {self_dual}), sys.argv[2], {'UInt16' if output == 'ap' else 'Float32'!r})"
    )
    return command(
        [sys.executable, "-c", script, folder / "uint16.tif", folder / "peer.tif"],
        folder / "peer.tif",
    )


def only_writing(tree, folder):
    from attributeprofiles import api

    bands = api.compute(
        load(folder), api.profile(**AREAS, statistics=["mean", "range"], tree=tree)
    ).values
    return partial(write_bands, bands, folder / "peer.tif"), lambda _: read_inner(
        folder / "peer.tif"
    )


def our_glcm(folder):
    from attributeprofiles import api

    return partial(
        api.write_profiles, folder / "crop.tif", folder / "ours.tif", texture=api.Texture()
    ), None


def otb_glcm(folder):
    def run():
        for x, y in (1, 0), (1, 1), (0, 1), (-1, 1):
            settings = {
                "xrad": 7,
                "yrad": 7,
                "xoff": x,
                "yoff": y,
                "min": 0,
                "max": 255,
                "nbbin": 8,
            }
            words = [
                word
                for name, value in settings.items()
                for word in (f"-parameters.{name}", str(value))
            ]
            files = "-in", folder / "crop.tif", "-out", folder / "peer.tif"
            subprocess.run(
                ["otbcli_HaralickTextureExtraction", *files, "-texture", "simple", *words],
                check=True,
                capture_output=True,
            )

    return run, None


def prediction(kind, ours, folder):
    """The same trees or support vectors on both sides."""
    from concurrent.futures import ThreadPoolExecutor

    from speed_classifiers import trained_pair

    features, our_classifier, peer = trained_pair(kind, folder)
    if not ours:
        return partial(peer.predict, np.ascontiguousarray(features.T)), np.asarray
    blocks = [np.ascontiguousarray(block) for block in np.array_split(features, 16, axis=1)]
    return lambda: list(ThreadPoolExecutor(2).map(our_classifier.predict, blocks)), np.concatenate
