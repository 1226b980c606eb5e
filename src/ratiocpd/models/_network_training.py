"""Many small networks trained at once in PyTorch, as one model with a leading slot axis.

A step of one such network costs less than a call into PyTorch. So each call serves every slot,
the gradient is written out in place of autograd, and Adam updates one flat tensor.
"""

import math
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Protocol

import numpy as np
import torch
from torch import Tensor

_ADAM_EPSILON = 1e-8

_lock = threading.Lock()
_user_threads: list[int] = []  # the user's setting, once for each training under way


class Settings(Protocol):
    hidden: int
    epochs: int
    learning_rate: float
    beta1: float
    beta2: float
    batch_size: int
    device: str


def train(
    network: Settings,
    rows: np.ndarray,
    sizes: tuple[int, int],
    rngs: Sequence[np.random.Generator],
    alpha: float | None,
    anneal: bool,
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Train a network for each generator, and return the weights of its two layers.

    `rows` has shape (slots, sum(sizes), features), reference rows first; slots beyond the
    generators are padding. The loss is RuLSIF's with `alpha`, or cross-entropy if that is None.
    With `anneal`, the learning rate falls linearly to 0.
    """
    slots, length, features = rows.shape
    with _one_thread(), torch.inference_mode():
        stack = _Stack(slots, features, network.hidden, network.device)
        for slot, rng in enumerate(rngs):
            first, second = initial_weights(rng, features, network.hidden)
            stack.first[slot], stack.second[slot, 0] = torch.tensor(first), torch.tensor(second)
        adam = _Adam(stack.weights, network.beta1, network.beta2)

        # A column of ones carries the first layer's bias.
        table = torch.nn.functional.pad(torch.from_numpy(rows), (0, 1), value=1.0)
        table = table.flatten(end_dim=1).to(network.device)
        starts = length * np.arange(slots)[:, None]
        order = np.zeros((slots, 2 * max(sizes)), dtype=np.int64)
        steps = network.epochs * math.ceil(order.shape[1] / network.batch_size)
        rates = iter(np.linspace(1, 0 if anneal else 1, steps, endpoint=False).tolist())
        for _ in range(network.epochs):
            for slot, rng in enumerate(rngs):
                order[slot] = epoch_order(rng, *sizes)
            shuffled = torch.from_numpy(order + starts).to(network.device)
            for batch in shuffled.split(int(network.batch_size), dim=1):
                inputs = table.index_select(0, batch.flatten()).view(slots, -1, features + 1)
                adam.step(stack.gradient(inputs, alpha), network.learning_rate * next(rates))

        layers = (w[: len(rngs)].cpu().double().numpy() for w in (stack.first, stack.second[:, 0]))
        return list(zip(*layers, strict=True))


def initial_weights(
    rng: np.random.Generator, features: int, hidden: int
) -> tuple[np.ndarray, np.ndarray]:
    """Both layers as `torch.nn.Linear` would draw them, each with its bias last."""
    first = rng.uniform(-1, 1, (hidden, features + 1)) / math.sqrt(features)
    return first, rng.uniform(-1, 1, hidden + 1) / math.sqrt(hidden)


def epoch_order(rng: np.random.Generator, references: int, tests: int) -> np.ndarray:
    """Shuffled row numbers, a reference row and a test row in turn. The smaller sample repeats."""
    pairs = np.empty((max(references, tests), 2), dtype=np.int64)
    for side, (start, size) in enumerate([(0, references), (references, tests)]):
        rows = start + rng.permutation(size)
        pairs[:, side] = rows if size == len(pairs) else np.resize(rows, len(pairs))
    return pairs.ravel()


class _Stack:
    """A network in each slot. The layers are views of one flat tensor, as are their gradients."""

    def __init__(self, slots: int, features: int, hidden: int, device: str) -> None:
        shapes = [(slots, hidden, features + 1), (slots, 1, hidden + 1)]
        counts = [math.prod(shape) for shape in shapes]
        self.weights = torch.zeros(sum(counts), dtype=torch.float32, device=device)
        self._gradient = torch.zeros_like(self.weights)
        self.first, self.second = map(Tensor.view, self.weights.split(counts), shapes)
        self._d_first, d_second = map(Tensor.view, self._gradient.split(counts), shapes)
        self._outgoing, self._bias = self.second[:, 0, :-1, None], self.second[:, :, -1:]
        self._d_outgoing, self._d_bias = d_second[:, 0, :-1], d_second[:, :, -1]

    def gradient(self, inputs: Tensor, alpha: float | None) -> Tensor:
        """The loss's gradient for `inputs` of shape (slots, rows, features + 1)."""
        # tanh(z) is 2 sigmoid(2z) - 1, which PyTorch computes several times as fast on a CPU.
        hidden = torch.bmm(self.first, inputs.mT).mul_(2).sigmoid_().mul_(2).sub_(1)
        output = (hidden * self._outgoing).sum(dim=1, keepdim=True).add_(self._bias)
        d_output = _loss_gradient(output, alpha)
        torch.sum(d_output, dim=2, out=self._d_bias)
        torch.sum(hidden * d_output, dim=2, out=self._d_outgoing)
        d_hidden = self._outgoing * d_output
        d_hidden.addcmul_(d_hidden, hidden.square_(), value=-1)
        torch.bmm(d_hidden, inputs, out=self._d_first)
        return self._gradient


def _loss_gradient(output: Tensor, alpha: float | None) -> Tensor:
    """Overwrite the outputs, reference and test in turn, with the loss's derivative by each."""
    reference, test = output.view(-1, 2).unbind(dim=1)
    rows = output.shape[-1]
    if alpha is None:
        output.sigmoid_()
    else:
        reference.mul_(1 - alpha)
        test.mul_(alpha)
        rows //= 2  # RuLSIF averages over each sample apart
    test.sub_(1)
    return output.div_(rows)


class _Adam:
    """The update of `torch.optim.Adam`, whose first use imports the slow-loading compiler."""

    def __init__(self, weights: Tensor, beta1: float, beta2: float) -> None:
        self._weights, self._beta1, self._beta2 = weights, beta1, beta2
        self._mean, self._square = torch.zeros_like(weights), torch.zeros_like(weights)
        self._steps = 0

    def step(self, gradient: Tensor, learning_rate: float) -> None:
        self._steps += 1
        mean = self._mean.lerp_(gradient, 1 - self._beta1) if self._beta1 else gradient
        self._square.mul_(self._beta2).addcmul_(gradient, gradient, value=1 - self._beta2)
        correction = math.sqrt(1 - self._beta2**self._steps)
        rate = learning_rate * correction / (1 - self._beta1**self._steps)
        spread = self._square.sqrt().add_(_ADAM_EPSILON * correction)
        self._weights.addcdiv_(mean, spread, value=-rate)


@contextmanager
def _one_thread() -> Iterator[None]:
    """Keep PyTorch to one thread: more are slower at this size, and could change the rounding."""
    with _lock:
        # A thread that starts while another trains would mistake that one's 1 for the user's.
        current = torch.get_num_threads()
        _user_threads.append(_user_threads[0] if _user_threads else current)
        torch.set_num_threads(1)
    try:
        yield
    finally:
        with _lock:
            torch.set_num_threads(_user_threads.pop())
