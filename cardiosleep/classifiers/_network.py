"""A small residual network of dilated convolutions over time, and its training, in NumPy.

A network is a list of matrices whose last row is the bias: one from the features to the channels,
one for each block, and one from the channels to the classes. Block ``j`` reads each step and the
two that lie ``2**j`` steps before and after it. Arrays have the shape (time, batch, columns).
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

Array = NDArray[np.float32]
Network = list[Array]

_CROP, _MIN_STEPS, _WARM_UP = 192, 60, 20
_LEARNING_RATE, _WEIGHT_DECAY = 6e-3, 0.1
# A night's class shares start from this many steps at the shares of all nights.
_PRIOR_STEPS = 60


@dataclass(frozen=True)
class Training:
    """How to train. `TemporalConvClassifier` documents the fields."""

    n_passes: float
    batch_size: int
    dropout: float
    shift: float
    night_offsets: bool


def initialise(
    n_features: int, n_channels: int, n_blocks: int, n_classes: int, rng: np.random.Generator
) -> Network:
    """Return small random weights and zero biases."""
    shapes = [(n_features, n_channels), *[(3 * n_channels, n_channels)] * n_blocks]
    network: Network = []
    for rows, columns in [*shapes, (n_channels, n_classes)]:
        layer = rng.normal(0, (0.3 if network else 0.5) / np.sqrt(rows), (rows + 1, columns))
        layer[-1] = 0
        network.append(layer.astype(np.float32))
    return network


def forward(
    network: Network, x: Array, keep: Array | None = None
) -> tuple[Array, list[Array], list[Array]]:
    """Return the logits, each layer's input, and the gate of each layer but the last.

    `keep` scales the output of each block, for dropout.
    """
    hidden = _affine(x, network[0])
    inputs, gates = [x], [(hidden > 0).astype(x.dtype)]
    hidden *= gates[0]
    n = hidden.shape[-1]
    for j, layer in enumerate(network[1:-1]):
        taps = np.zeros((*hidden.shape[:2], 3 * n), dtype=x.dtype)
        taps[..., :n] = hidden
        taps[2**j :, :, n : 2 * n] = hidden[: -(2**j)]
        taps[: -(2**j), :, 2 * n :] = hidden[2**j :]
        update = _affine(taps, layer)
        inputs.append(taps)
        gates.append((update > 0) * (x.dtype.type(1) if keep is None else keep[j]))
        hidden += update * gates[-1]
    return _affine(hidden, network[-1]), [*inputs, hidden], gates


def gradients(
    network: Network, x: Array, counts: Array, keep: Array | None = None, offsets: Array | float = 0
) -> Network:
    """Return the gradient of the mean cross-entropy, with `offsets` added to the logits.

    `counts` holds each step's labels by class.
    """
    logits, inputs, gates = forward(network, x, keep)
    logits += offsets
    error = (softmax(logits, axis=-1) * counts.sum(axis=-1, keepdims=True) - counts) / counts.sum()
    found = [_layer_gradient(inputs[-1], error)]
    back = _product(error, network[-1][:-1].T)
    n = back.shape[-1]
    for j in reversed(range(len(network) - 2)):
        error = back * gates[j + 1]
        found.append(_layer_gradient(inputs[j + 1], error))
        taps = _product(error, network[j + 1][:-1].T)
        back += taps[..., :n]
        back[: -(2**j)] += taps[2**j :, :, n : 2 * n]
        back[2**j :] += taps[: -(2**j), :, 2 * n :]
    found.append(_layer_gradient(x, back * gates[0]))
    return found[::-1]


def train(
    network: Network,
    nights: list[Array],
    counts: list[Array],
    how: Training,
    rng: np.random.Generator,
) -> None:
    """Fit a network in place with AdamW, on random crops around labelled steps."""
    crop = min(_CROP, max(map(len, nights)))
    x, y = (
        np.concatenate([np.pad(a, ((0, max(crop - len(a), 0)), (0, 0))) for a in arrays])
        for arrays in (nights, counts)
    )
    edges = np.cumsum([0, *(max(len(night), crop) for night in nights)])
    starts = np.concatenate(
        [
            (a + np.flatnonzero(y[a:b].any(axis=1)) - crop // 2).clip(a, b - crop)
            for a, b in pairwise(edges)
        ]
    )
    batch = int(np.clip(len(starts) // crop, min(2, how.batch_size), how.batch_size))
    n_steps = max(round(how.n_passes * len(starts) / (batch * crop)), _MIN_STEPS)
    means, squares = ([np.zeros_like(layer) for layer in network] for _ in range(2))

    offsets, dropout = np.repeat(night_offsets(counts), np.diff(edges), axis=0), how.dropout

    def keep(*shape: int) -> Array:
        return ((rng.random(shape) >= dropout) / (1 - dropout)).astype(np.float32)

    for step in range(1, n_steps + 1):
        rows = np.arange(crop)[:, None] + rng.choice(starts, batch)
        crops = x[rows]
        crops += how.shift * rng.standard_normal(crops.shape[1:], dtype=np.float32)
        crops *= keep(*crops.shape[1:])
        kept = keep(len(network) - 2, batch, network[0].shape[1])
        found = gradients(
            network, crops, y[rows], kept, offsets[rows[0]] if how.night_offsets else 0
        )
        rate = _LEARNING_RATE * min(step / _WARM_UP, 1) * (1 - step / (n_steps + 1))
        for layer, mean, square, gradient in zip(network, means, squares, found, strict=True):
            mean += 0.1 * (gradient - mean)
            square += 0.01 * (gradient * gradient - square)
            layer[:-1] *= 1 - rate * _WEIGHT_DECAY
            layer -= rate / (1 - 0.9**step) * mean / (np.sqrt(square / (1 - 0.99**step)) + 1e-8)


def night_offsets(counts: list[Array]) -> Array:
    """Return the logarithm of each night's class shares over those of all nights."""
    totals = np.array([night.sum(axis=0) for night in counts])
    prior = totals.sum(axis=0) / totals.sum()
    shares = (totals + _PRIOR_STEPS * prior) / (totals.sum(axis=1, keepdims=True) + _PRIOR_STEPS)
    return np.log(shares / prior)


def _product(x: Array, matrix: Array) -> Array:
    # One large product is several times faster than NumPy's stack of small ones.
    return (x.reshape(-1, x.shape[-1]) @ matrix).reshape(*x.shape[:-1], -1)


def _affine(x: Array, layer: Array) -> Array:
    out = _product(x, layer[:-1])
    out += layer[-1]
    return out


def _layer_gradient(x: Array, error: Array) -> Array:
    x, error = x.reshape(-1, x.shape[-1]), error.reshape(-1, error.shape[-1])
    return np.vstack([x.T @ error, np.ones(len(error), dtype=error.dtype) @ error])
