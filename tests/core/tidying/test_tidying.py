from collections import Counter

import numpy as np
import pytest
from osgeo import gdal
from scipy import ndimage

from attributeprofiles.core.image import Window
from attributeprofiles.core.progress import SILENT
from attributeprofiles.core.tidying.majority import majority
from attributeprofiles.core.tidying.sieve import Sieve


def random_map(seed):
    """From pure noise to blobs with speckle, with nodata in two of three."""
    random = np.random.default_rng(seed)
    shape = random.integers(1, 36, 2)
    scores = random.normal(size=(random.integers(2, 6), *shape))
    codes = ndimage.gaussian_filter(scores, (0, seed % 4 / 2, seed % 4 / 2)).argmax(axis=0)
    codes[random.random(shape) < seed % 3 * 0.15] = -1
    return codes.astype(np.int16)


def sieved(codes, least, folder, side):
    sieve = Sieve(Window(0, 0, *codes.shape), least, folder, side)
    sieve.load(lambda window: codes[window.slices], SILENT)
    sieve.run(SILENT)
    result = np.empty_like(codes)
    for window, tile in sieve.tiles(SILENT):
        result[window.slices] = tile
    return result, sieve.count()


def numbered(codes):
    """Patches from 1, and nodata as 0."""
    numbers = np.zeros(codes.shape, int)
    for code in np.unique(codes[codes >= 0]):
        of_class = ndimage.label(codes == code)[0]
        numbers += np.where(of_class, of_class + numbers.max(), 0)
    return numbers, np.bincount(numbers.ravel())


def sieved_by_brute_force(codes, least):
    while True:
        (numbers, sizes), result = numbered(codes), codes.copy()
        code_of = dict(zip(numbers.ravel(), codes.ravel()))
        sides = [*zip(numbers[1:].flat, numbers[:-1].flat)]
        sides += zip(numbers[:, 1:].flat, numbers[:, :-1].flat)
        votes = {}
        for patch, other in sides + [side[::-1] for side in sides]:
            larger = (sizes[other], -code_of[other]) > (sizes[patch], -code_of[patch])
            if patch and other and sizes[patch] < least and larger:
                votes.setdefault(patch, Counter())[code_of[other], sizes[other] >= least] += 1
        if not votes:
            return codes
        for patch, count in votes.items():
            result[numbers == patch] = max(range(6), key=lambda c: (count[c, 1], count[c, 0], -c))
        codes = result


@pytest.mark.parametrize("seed", range(24))
def test_the_sieve_equals_brute_force_in_tiles_of_any_size(seed, tmp_path):
    codes, least = random_map(seed), (2, 5, 12, 60, 5000)[seed % 5]
    expected = sieved_by_brute_force(codes, least)
    numbers, sizes = numbered(expected)
    for side in (7, 16, 64):
        result, counts = sieved(codes, least, tmp_path, side)
        assert (result == expected).all()
        assert counts == (len(sizes) - 1, (sizes[1:] < least).sum())
    islands = ndimage.label(codes >= 0)[0]
    small = (sizes[numbers] < least) & (codes >= 0)
    assert (sizes[numbers] == np.bincount(islands.ravel())[islands])[small].all()
    assert ((expected < 0) == (codes < 0)).all()


def test_specks_inside_objects_go_as_in_gdals_sieve(tmp_path):
    codes = np.kron([[0, 1], [2, 0]], np.ones((20, 20))).astype(np.int16)
    codes[3:5, 3:6], codes[8:13, 28:30], codes[30, 5:14], codes[25, 25] = 1, 2, 1, 2
    dataset = gdal.GetDriverByName("MEM").Create("", 40, 40, 1, gdal.GDT_Int16)
    band = dataset.GetRasterBand(1)
    band.WriteArray(codes)
    gdal.SieveFilter(band, None, band, 10, 4)
    result = sieved(codes, 10, tmp_path, 9)[0]
    assert (result == band.ReadAsArray()).all()
    assert (result != codes).sum() == 16


@pytest.mark.parametrize("seed", range(8))
def test_the_majority_equals_brute_force(seed):
    codes, reach = random_map(seed), 1 + seed % 3
    expected = codes.copy()
    for row, column in np.argwhere(codes >= 0):
        near = codes[
            max(row - reach, 0) : row + reach + 1, max(column - reach, 0) : column + reach + 1
        ]
        counts = np.bincount(near[near >= 0])
        if counts[codes[row, column]] < counts.max():
            expected[row, column] = counts.argmax()
    assert (majority(codes, 2 * reach + 1) == expected).all()
