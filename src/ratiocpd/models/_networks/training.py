"""Many small networks trained at once in PyTorch, as one model with a leading slot axis.

A step of one such network costs less than a call into PyTorch. So each call serves every slot,
the gradient is written out in place of autograd, and Adam updates one flat tensor. For the same
reason, results go to tensors that are kept from step to step, and constants are tensors too.
"""

import math
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache, partial
from typing import Protocol

import numpy as np
import torch
from torch import Tensor

from ratiocpd.models._networks.batches import Task, batches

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
    table: np.ndarray,
    tasks: Sequence[Task],
    slots: int,
    alpha: float | None,
    anneal: bool,
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Train a network for each task, and return the weights of its two layers.

    After the features, `table` has a column of ones, which carries the first layer's bias, and
    perhaps some of zeros. The loss is RuLSIF's with `alpha`, or cross-entropy if that is None.
    With `anneal`, the learning rate falls linearly to 0.
    """
    hidden, features = network.hidden, len(tasks[0].scaling[0])
    first, second = np.zeros((slots, hidden, table.shape[1])), np.zeros((slots, 1, hidden + 1))
    for slot, task in enumerate(tasks):
        first[slot, :, : features + 1], second[slot] = initial_weights(task.rng, features, hidden)
    epochs, size = int(network.epochs), int(network.batch_size)
    steps = epochs * math.ceil(2 * max(len(tasks[0].reference), len(tasks[0].test)) / size)
    rates = np.linspace(1, 0 if anneal else 1, steps, endpoint=False).tolist()

    with _one_thread(), torch.inference_mode():
        stack = _Stack(first, second, network.device)
        adam = _Adam(stack.weights, network.beta1, network.beta2)
        passes = cache(partial(_Pass, stack, alpha))  # the last batch of an epoch may be shorter
        for batch, rate in zip(batches(tasks, slots, epochs, size), rates, strict=True):
            passes(batch.shape[1]).run(table, batch)
            adam.step(stack.gradient, network.learning_rate * rate)
        layers = stack.first[:, :, : features + 1], stack.second[:, 0]
        return list(zip(*(w[: len(tasks)].cpu().double().numpy() for w in layers), strict=True))


def initial_weights(
    rng: np.random.Generator, features: int, hidden: int
) -> tuple[np.ndarray, np.ndarray]:
    """Both layers as `torch.nn.Linear` would draw them, each with its bias last."""
    first = rng.uniform(-1, 1, (hidden, features + 1)) / math.sqrt(features)
    return first, rng.uniform(-1, 1, hidden + 1) / math.sqrt(hidden)


class _Stack:
    """A network in each slot. The layers are views of one flat tensor, as are their gradients."""

    def __init__(self, first: np.ndarray, second: np.ndarray, device: str) -> None:
        shapes, counts = [first.shape, second.shape], [first.size, second.size]
        flat = np.concatenate([first, second], axis=None)
        self.weights = torch.tensor(flat, dtype=torch.float32, device=device)
        self.gradient = torch.zeros_like(self.weights)
        self.first, self.second = map(Tensor.view, self.weights.split(counts), shapes)
        self.d_first, d_second = map(Tensor.view, self.gradient.split(counts), shapes)
        self.outgoing, self.bias = self.second[:, 0, :-1, None], self.second[:, :, -1:]
        self.d_outgoing, self.d_bias = d_second[:, 0, :-1], d_second[:, :, -1]


class _Pass:
    """Takes batches of one size forwards and backwards, and leaves the gradient in the stack."""

    def __init__(self, stack: _Stack, alpha: float | None, rows: int) -> None:
        slots, hidden, features = stack.first.shape
        new = stack.weights.new_tensor
        self._stack = stack
        self._gathered = torch.empty((slots, rows, features), dtype=torch.float32, device="cpu")
        self._batch, self._inputs = self._gathered.numpy(), self._gathered.to(stack.weights.device)
        self._columns = self._inputs.mT
        self._hidden, self._terms = stack.weights.new_zeros((2, slots, hidden, rows))
        self._output = stack.weights.new_zeros((slots, 1, rows))
        # Reference and test rows take turns. RuLSIF averages over each sample apart.
        self._labels = new([0, 1]).repeat(slots, 1, rows // 2)
        self._shares = (
            None if alpha is None else new([1 - alpha, alpha]).repeat(slots, 1, rows // 2)
        )
        self._count, self._minus_one = new(rows if alpha is None else rows // 2), new(-1)

    def run(self, table: np.ndarray, batch: np.ndarray) -> None:
        stack, hidden, terms, output = self._stack, self._hidden, self._terms, self._output
        table.take(batch, axis=0, out=self._batch, mode="clip")  # twice as fast as PyTorch's
        if self._inputs is not self._gathered:
            self._inputs.copy_(self._gathered)
        # tanh(z) is 2 sigmoid(2z) - 1, which PyTorch computes several times as fast on a CPU.
        hidden.baddbmm_(stack.first, self._columns, beta=0, alpha=2).sigmoid_()
        torch.add(self._minus_one, hidden, alpha=2, out=hidden)
        torch.mul(hidden, stack.outgoing, out=terms)
        torch.sum(terms, dim=1, keepdim=True, out=output).add_(stack.bias)

        d_output = output.sigmoid_() if self._shares is None else output.mul_(self._shares)
        d_output.sub_(self._labels).div_(self._count)
        torch.sum(d_output, dim=2, out=stack.d_bias)
        torch.sum(torch.mul(hidden, d_output, out=terms), dim=2, out=stack.d_outgoing)
        d_hidden = torch.mul(stack.outgoing, d_output, out=terms)
        d_hidden.addcmul_(d_hidden, hidden.mul_(hidden), value=-1)
        torch.bmm(d_hidden, self._inputs, out=stack.d_first)


class _Adam:
    """The update of `torch.optim.Adam`, whose first use imports the slow-loading compiler."""

    def __init__(self, weights: Tensor, beta1: float, beta2: float) -> None:
        self._weights, self._beta1, self._beta2 = weights, beta1, beta2
        self._mean, self._square = torch.zeros_like(weights), torch.zeros_like(weights)
        self._spread, self._decay = torch.zeros_like(weights), weights.new_tensor(beta2)
        self._one, self._steps = weights.new_tensor(1), 0

    def step(self, gradient: Tensor, learning_rate: float) -> None:
        self._steps += 1
        mean = self._mean.lerp_(gradient, 1 - self._beta1) if self._beta1 else gradient
        self._square.mul_(self._decay).addcmul_(gradient, gradient, value=1 - self._beta2)
        correction = math.sqrt(1 - self._beta2**self._steps)
        rate = learning_rate * correction / (1 - self._beta1**self._steps)
        spread = torch.sqrt(self._square, out=self._spread)
        spread.add_(self._one, alpha=_ADAM_EPSILON * correction)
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
