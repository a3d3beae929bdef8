"""Trains a Perceptron by backpropagation, with dropout and AdamW (Loshchilov and Hutter 2019)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import Array, Codes, FeatureTable, Indices
from ..features.network.pointwise import CHANNELS, pointwise
from ..jit import kernel
from ..progress import Progress
from .perceptron import HIDDEN, JOINT, Branch, Perceptron, softmax

BATCH = 256
EPOCHS = 5
LEARNING_RATE, WEIGHT_DECAY = 0.004, 0.1
WARM_UP_STEPS, FEWEST_STEPS = 50, 300
DROPOUT = 0.2
FEWEST_DROPPED_INPUTS = 32
"""The fewest inputs for dropout. A smaller branch, such as a pixel's bands, cannot spare any."""

STANDARDISING_ROWS = 4096


def train_perceptron(
    table: FeatureTable,
    rows: Indices,
    codes: Codes,
    weights: Array,
    class_count: int,
    branch_columns: Sequence[Indices],
    seed: int,
    progress: Progress,
) -> Perceptron:
    """Fit a perceptron to these `rows` of the table, which are drawn by their `weights`."""
    generator = np.random.RandomState(seed)  # The same numbers in every version of numpy.
    steps = max(round(EPOCHS * len(rows) / BATCH), FEWEST_STEPS)
    drawn = generator.choice(len(rows), (steps, BATCH), p=weights / weights.sum())
    usual = table[rows[drawn.ravel()[:STANDARDISING_ROWS]]]
    branches = tuple(_new_branch(usual, columns, generator) for columns in branch_columns)
    # The matrix product needs so many outputs. The spare ones take no part.
    outputs = max(class_count, CHANNELS)
    network = Perceptron(branches, *_new_layer(JOINT, outputs, generator))
    parameters = _parameters(network)
    moments = [np.zeros((2, parameter.size), np.float32) for parameter in parameters]
    dropout = _Dropout(max(map(len, branch_columns)), generator)
    for step, batch in enumerate(drawn):
        progress.advance(step / steps)
        features = table[rows[batch]]
        inputs = [dropout.apply(item.inputs(features.take(item.columns, 1))) for item in branches]
        gradients = _gradients(network, inputs, codes[batch], class_count)
        rate = LEARNING_RATE * min((step + 1) / WARM_UP_STEPS, 1) * (1 - step / steps)
        for parameter, gradient, moment in zip(parameters, gradients, moments):
            _adam_step(parameter.reshape(-1), gradient.reshape(-1), moment, np.float32(rate))
    return Perceptron(branches, network.weights[:, :class_count].copy(), network.bias[:class_count])


class _Dropout:
    """Zeroes a random part of a batch's inputs. Its masks are stretches of one long one."""

    def __init__(self, most_inputs: int, generator: np.random.RandomState) -> None:
        kept = generator.random_sample(4 * BATCH * most_inputs) >= DROPOUT
        self._mask, self._generator = (kept / (1 - DROPOUT)).astype(np.float32), generator

    def apply(self, inputs: FeatureTable) -> FeatureTable:
        if inputs.shape[1] >= FEWEST_DROPPED_INPUTS:
            start = int(self._generator.random_sample() * (len(self._mask) - inputs.size))
            inputs *= self._mask[start : start + inputs.size].reshape(inputs.shape)
        return inputs


def _new_layer(inputs: int, outputs: int, generator: np.random.RandomState) -> tuple[Array, Array]:
    weights = generator.uniform(-1, 1, (inputs, outputs)) / np.sqrt(inputs)
    return weights.astype(np.float32), np.zeros(outputs, np.float32)


def _new_branch(usual: FeatureTable, columns: Indices, generator: np.random.RandomState) -> Branch:
    """Start a branch, standardised by some `usual` rows. A constant feature is scaled by 0."""
    values = usual.take(columns, 1)
    roots = np.copysign(np.sqrt(np.abs(values)), values).astype(float)
    deviation = roots.std(axis=0)
    varies = deviation > 1e-6 * np.abs(roots).max(axis=0)
    return Branch(
        columns.astype(np.int32),
        roots.mean(axis=0).astype(np.float32),
        (varies / np.where(varies, deviation, 1)).astype(np.float32),
        *_new_layer(len(columns), HIDDEN, generator),
        *_new_layer(HIDDEN, JOINT, generator),
    )


def _parameters(network: Perceptron) -> list[Array]:
    """List the arrays that are learned, in the order of `_gradients`."""
    parameters = [network.weights, network.bias]
    for item in network.branches:
        parameters += [item.hidden_weights, item.hidden_bias, item.joint_weights, item.joint_bias]
    return parameters


def _gradients(
    network: Perceptron, inputs: list[FeatureTable], codes: Codes, class_count: int
) -> list[Array]:
    """Differentiate a batch's mean cross-entropy by each of the network's parameters."""
    hidden = [branch.hidden(item) for branch, item in zip(network.branches, inputs)]
    joint = np.maximum(sum(branch.joint(item) for branch, item in zip(network.branches, hidden)), 0)
    scores = pointwise(joint, network.weights, network.bias, -np.inf, np.inf)
    by_scores = np.zeros_like(scores)
    by_scores[:, :class_count] = softmax(scores[:, :class_count].T.copy()).T
    by_scores[np.arange(len(codes)), codes] -= 1
    by_scores /= len(codes)
    by_joint = _product(by_scores, network.weights.T) * (joint > 0)
    gradients = _of_layer(joint, by_scores)
    for branch, of_inputs, of_hidden in zip(network.branches, inputs, hidden):
        by_hidden = _product(by_joint, branch.joint_weights.T) * (of_hidden > 0)
        gradients += _of_layer(of_inputs, by_hidden) + _of_layer(of_hidden, by_joint)
    return gradients


def _of_layer(inputs: FeatureTable, by_outputs: FeatureTable) -> list[Array]:
    """Return the gradients of a layer's weights and bias, from that of its outputs."""
    return [_product(inputs.T, by_outputs), by_outputs.sum(axis=0)]


def _product(left: Array, right: Array) -> Array:
    left, right = np.ascontiguousarray(left), np.ascontiguousarray(right)
    return pointwise(left, right, np.zeros(right.shape[1], np.float32), -np.inf, np.inf)


@kernel
def _adam_step(parameter: Array, gradient: Array, moments: Array, rate: np.float32) -> None:
    """Move the parameters, and update the running means of their gradients and squares."""
    means, squares = moments[0], moments[1]
    kept = np.float32(1 - rate * WEIGHT_DECAY)
    for at in range(len(parameter)):
        # The small terms keep an idle unit's moments from becoming subnormal, and slow.
        means[at] += np.float32(0.1) * (gradient[at] - means[at]) + np.float32(1e-20)
        squares[at] += np.float32(0.01) * (gradient[at] ** 2 - squares[at]) + np.float32(1e-18)
        parameter[at] = kept * parameter[at] - rate * means[at] / np.sqrt(squares[at])
