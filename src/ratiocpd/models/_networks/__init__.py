"""The paper's two neural networks: a classifier, and a regressor with the RuLSIF loss."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np

from ratiocpd._core.errors import InputError, check_integer, check_number, require
from ratiocpd.models._base import Classifier, Predictor, RatioModel, Regressor
from ratiocpd.models._networks.batches import Scaling, Task
from ratiocpd.models._windows import BLOCK_SIZE, Split


@dataclass(kw_only=True)
class Network(RatioModel):
    """One layer of tanh neurons and a linear output, trained with Adam."""

    hidden: int = 10
    epochs: int = 20
    learning_rate: float = 0.1
    beta1: float = 0.0
    beta2: float = 0.9
    batch_size: int = 32
    standardize: bool = True
    device: str = "cpu"

    def _validate(self) -> None:
        check_integer("hidden", self.hidden, least=1)
        check_integer("epochs", self.epochs, least=1)
        check_number("learning_rate", self.learning_rate, "(0, inf)")
        check_number("beta1", self.beta1, "[0, 1)")
        check_number("beta2", self.beta2, "[0, 1)")
        check_integer("batch_size", self.batch_size, least=2)
        if self.batch_size % 2:
            raise InputError(
                f"batch_size must be even, not {self.batch_size}: "
                "a batch is half reference rows and half test rows."
            )
        if not isinstance(self.standardize, bool):
            raise InputError(f"standardize must be True or False, not {self.standardize!r}.")
        if self.device != "cpu":  # spares a check of the defaults the import of PyTorch
            _check_device(self.device)

    def _milliseconds(self) -> float:
        return 0.3 + self.epochs * (0.01 + 0.4 / self.batch_size + 0.004 * self.hidden)

    def _fit(self, reference: np.ndarray, test: np.ndarray, rng: np.random.Generator) -> Predictor:
        table = _table(len(reference) + len(test), reference.shape[1])
        scaling = self._enter(reference, test, table)
        samples = range(len(reference)), range(len(reference), len(table))
        # At a constant rate the last steps leave the ratio off by a quarter or more. A score
        # averages over many rows and can bear that; an estimate at one point cannot.
        return self._train(table, [Task(*samples, rng, scaling)], slots=1, anneal=True)[0]

    def _fit_each(self, splits: Iterable[Split]) -> Iterator[tuple[Split, Predictor]]:
        # Rounding may depend on a tensor's shape, so a short block is padded to the full size.
        remaining = iter(splits)
        while group := list(islice(remaining, BLOCK_SIZE)):
            size, features = group[0].reference.shape
            table, used, tasks = _table(2 * size * len(group), features), 0, list[Task]()
            for slot, split in enumerate(group):
                if slot and split.mirrors(group[slot - 1]):
                    last = tasks[-1]
                    tasks.append(last._replace(reference=last.test, test=last.reference))
                    continue
                start, middle, used = used, used + size, used + 2 * size
                scaling = self._enter(split.reference, split.test, table[start:used])
                tasks.append(Task(range(start, middle), range(middle, used), split.rng, scaling))
            yield from zip(group, self._train(table, tasks, BLOCK_SIZE, anneal=False), strict=True)

    def _enter(self, reference: np.ndarray, test: np.ndarray, table: np.ndarray) -> Scaling:
        """Write both samples, scaled, into their part of a table."""
        both = np.concatenate([reference, test])
        features = both.shape[1]
        centre, scale = (
            _scaling(both) if self.standardize else (np.zeros(features), np.ones(features))
        )
        table[:, :features], table[:, features] = (both - centre) * scale, 1
        return centre, scale

    def _train(
        self, table: np.ndarray, tasks: Sequence[Task], slots: int, anneal: bool
    ) -> list[Predictor]:
        require("torch", "torch")
        from ratiocpd.models._networks.training import train

        alpha = self.alpha if isinstance(self, Regressor) else None
        weights = train(self, table, tasks, slots, alpha, anneal)
        floor = -np.inf if alpha is None else 0.0
        return [
            partial(_output, *t.scaling, *w, floor) for t, w in zip(tasks, weights, strict=True)
        ]


@dataclass(kw_only=True)
class NN(Network, Classifier):
    """A neural network that tells test rows from reference rows, by cross-entropy.

    It needs the `torch` extra. The other settings are those of `Classifier`.

    Args:
        hidden: The number of tanh neurons in the one hidden layer.
        epochs: The number of passes over the rows. Of two unequal samples, the smaller repeats.
        learning_rate: Adam's step size. Scoring keeps it constant, as the paper does, and `fit`
            lowers it linearly to 0, for a steadier estimate.
        beta1, beta2: Adam's decay of the running means of the gradient and of its square.
        batch_size: The number of rows in one step, half from each sample.
        standardize: Give each feature zero mean and unit variance on the training rows.
        device: The PyTorch device to train on, such as "cpu" or "cuda:0".
    """

    def _validate(self) -> None:
        Classifier._validate(self)
        Network._validate(self)

    def _to_ratio(self, output: np.ndarray) -> np.ndarray:
        return np.exp(output)  # batches are balanced, so the prior odds are 1


@dataclass(kw_only=True)
class NNRuLSIF(Network, Regressor):
    """A neural network fitted to the relative density ratio: the paper's Algorithm 2.

    Its output is clipped at 0 after training, since a ratio is not negative. The settings are
    those of `NN` and those of `Regressor`.
    """

    def _validate(self) -> None:
        Regressor._validate(self)
        Network._validate(self)

    def _milliseconds(self) -> float:
        return 1.8 * super()._milliseconds()


def _check_device(device: str) -> None:
    torch = require("torch", "torch")
    try:
        torch.zeros(1, device=torch.device(device)).cpu()
    except (AssertionError, ImportError, RuntimeError, TypeError) as error:
        cause = str(error).partition("\n")[0].partition(". ")[0].rstrip(".")
        raise InputError(f"Cannot train on device {device!r}: {cause}. Try 'cpu'.") from None


def _table(rows: int, features: int) -> np.ndarray:
    """Room for a column of ones too, and zeros up to a width at which products are fast."""
    return np.zeros((rows, features + 1 + -(features + 1) % 4), dtype=np.float32)


def _scaling(rows: np.ndarray) -> Scaling:
    """Each feature's mean and inverse spread. A constant feature is scaled to 0."""
    shifted = rows - rows[0]  # a constant becomes exactly 0, whatever its mean would round to
    mean = shifted.mean(axis=0)
    shifted -= mean
    spread = np.sqrt(np.einsum("ij,ij->j", shifted, shifted) / len(rows))
    return rows[0] + mean, 1 / np.where(spread > 0, spread, np.inf)


def _output(
    centre: np.ndarray,
    scale: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
    floor: float,
    rows: np.ndarray,
) -> np.ndarray:
    """Evaluate a trained network. Each layer's last weight is its bias."""
    sums = (first[:, :-1] * scale) @ (rows - centre).T + first[:, -1:]
    with np.errstate(over="ignore"):
        hidden = np.tanh(sums, dtype=np.float32)  # as in training, and many times as fast
    return np.maximum(second[:-1] @ hidden + second[-1], floor)
