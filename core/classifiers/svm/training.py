"""Training an SVM: one matrix over all samples serves the search and the final fit."""

from __future__ import annotations

import numpy as np

from ...arrays import Array, Codes, FeatureTable
from ...progress import Progress
from ..stored import offsets_of
from .kernels import (
    BLOCK_PIXELS,
    RBF,
    KernelMatrix,
    compare,
    fit_scaling,
    rbf_in_place,
    rescale,
    scaled_range,
)
from .machine import Svm
from .search import (
    SEARCH_SAMPLES,
    SEARCH_THREADS,
    deal_folds,
    likely_gammas_first,
    search,
    search_subset,
)
from .solver import Problem, solve_pair


def train_svm(
    kind: str,
    samples: FeatureTable,
    labels: Codes,
    class_weights: Array,
    parameters: tuple[float, float] | None,
    seed: int,
    threads: int,
    progress: Progress,
) -> Svm:
    """Fit an SVM of a `kind` of kernel. `class_weights` has a factor on C for each class.

    `parameters` are C and gamma. Without them, they are searched for by cross-validation.
    """
    classes, sizes = np.unique(labels, return_counts=True)
    order = np.argsort(labels, kind="stable")
    comparing, searching, solving = progress.split(1, 8 if parameters is None else 0, 1)
    offset, factor = progress.call(fit_scaling, kind, samples)
    vectors = progress.call(_scaled, kind, samples[order], offset, factor)
    matrix = _pairwise(kind, vectors, threads, comparing)
    problem = Problem(matrix, offsets_of(sizes), class_weights[labels[order]], np.zeros(1, bool))
    try:
        if parameters is None:
            gammas = likely_gammas_first(len(offset)) if kind == RBF else [0.0]
            parameters = _choose(problem, gammas, seed, threads, searching)
        cost, gamma = float(parameters[0]), float(parameters[1]) if kind == RBF else 0.0
        if kind == RBF:
            progress.call(rbf_in_place, matrix, gamma)
        pairs = _fit(problem, vectors, cost, threads, solving)
    finally:
        problem.stop[0] = True  # After cancelling, ends the solvers that still run.
    stored = {
        "classes": classes.astype(np.int32),
        "offset": offset,
        "factor": factor,
        **pairs,
        "parameters": np.array([cost, gamma]),
    }
    return Svm(kind, len(offset), len(class_weights), stored)


def svm_training_bytes(kind: str, samples: int, features: int, threads: int) -> int:
    """Estimate the peak memory of training an SVM, which is mostly its kernel matrices."""
    searching = min(threads, SEARCH_THREADS) if kind == RBF else 0
    copies = searching + 1 if samples > SEARCH_SAMPLES else searching
    matrices = 4 * samples**2 + 4 * copies * min(samples, SEARCH_SAMPLES) ** 2
    return matrices + 16 * samples * features + 4 * threads * BLOCK_PIXELS * samples


def _scaled(kind: str, samples: FeatureTable, offset: Array, factor: Array) -> FeatureTable:
    """Scale the samples, with the same code that scales pixels."""
    planar = np.ascontiguousarray(samples.T)
    rescale(planar, offset, factor, *scaled_range(kind))
    return np.ascontiguousarray(planar.T)


def _pairwise(kind: str, vectors: FeatureTable, threads: int, progress: Progress) -> KernelMatrix:
    """Compare every two vectors: squared distances for RBF, else the intersection kernel itself."""
    matrix = np.empty((len(vectors), len(vectors)), np.float32)

    def fill(start: int) -> None:
        end = min(start + BLOCK_PIXELS, len(vectors))
        strip = np.empty((end, end - start), np.float32)
        compare(kind, vectors[:end], np.ascontiguousarray(vectors[start:end].T), strip)
        matrix[:end, start:end], matrix[start:end, :end] = strip, strip.T

    starts = range(0, len(vectors), BLOCK_PIXELS)
    for done, _ in enumerate(progress.map(fill, starts, threads), 1):
        progress.advance((done / len(starts)) ** 2)
    return matrix


def _choose(
    problem: Problem, gammas: list[float], seed: int, threads: int, progress: Progress
) -> tuple[float, float]:
    """Search for C and gamma, on a subset of the samples if there are many."""
    random = np.random.RandomState(seed)
    if len(problem.matrix) > SEARCH_SAMPLES:
        subset = search_subset(problem.class_start, random)
        problem = problem._replace(
            matrix=problem.matrix[np.ix_(subset, subset)],
            class_start=np.searchsorted(subset, problem.class_start).astype(np.int64),
            limit=problem.limit[subset],
        )
    return search(problem, deal_folds(problem.class_start, random), gammas, threads, progress)


def _fit(
    problem: Problem, vectors: FeatureTable, cost: float, threads: int, progress: Progress
) -> dict[str, Array]:
    """Solve every pair, and return the support vectors and terms as `machine` stores them."""
    classes = len(problem.class_start) - 1

    def pairs_of(first: int) -> tuple[Array, ...]:
        members, weights, biases = [], [], []
        for second in range(first + 1, classes):
            member, weight, bias = solve_pair(problem, first, second, cost)
            members.append(member[weight != 0])
            weights.append(weight[weight != 0])
            biases.append(bias)
        sizes = np.array([len(member) for member in members])
        return np.concatenate(members), np.concatenate(weights), sizes, np.array(biases)

    parts = []
    for part in progress.map(pairs_of, range(classes - 1), threads):
        parts.append(part)
        progress.advance(len(parts) / (classes - 1))
    members, weights, sizes, biases = (np.concatenate(column) for column in zip(*parts))
    support, term_vector = np.unique(members, return_inverse=True)
    return {
        "vectors": vectors[support],
        "term_start": offsets_of(sizes),
        "term_vector": term_vector.astype(np.int32),
        "term_weight": weights,
        "bias": biases,
    }
