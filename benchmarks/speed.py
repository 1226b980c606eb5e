"""CPU time per window on one core, beside the peers from PyPI and beside another commit.

    .venv/bin/pip install --constraint envs/requirements.lock roerich densratio
    mkdir other && git archive c27bff2 src | tar -x -C other
    .venv/bin/python benchmarks/speed.py --beside other

The two commits score the same block of windows in turn, each in a process of its own, and the
median round counts. `--no-peers` leaves it at that, and needs no further package.

The peers run on Dataset 1. After a warm-up, each round times ratiocpd on one block of windows
spread over the series, and then its peer on a few of the same windows, different ones in each
round. The peers are handed ready lag vectors, one window pair at a time: that spares roerich its
copy of every window, its process pool and its smoothing. ratiocpd's time is that of the whole
`score` call.

Every model has the paper's settings. These differences remain, since no setting removes them:

- roerich has no argument for Adam's betas, so they are patched in. Its batches of 32 rows are
  drawn from both samples together, not 16 from each.
- roerich's GBDT-RuLSIF grows scikit-learn trees with exact splits, and XGBClassifier has its
  default 256 bins, where the kernel has 32. The row for XGBoost at 32 bins shows what the bins
  account for.
- densratio cross-validates over the same grid by leave-one-out in closed form, not by five folds.
"""

import os

# Numerical libraries read these when they load.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
os.environ.update(NUMBA_NUM_THREADS="1")  # or densratio would give PyTorch more threads too

import argparse
import pickle
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
from report import print_machine, print_table

import ratiocpd
from ratiocpd._datasets.synthetic import generate
from ratiocpd.models import GBDT, NN, GBDTRuLSIF, NNRuLSIF, RuLSIF, RuLSIFFine, Scan
from ratiocpd.models._windows import BLOCK_SIZE, Windows, lag_vectors

WINDOW, LAGS, ROUNDS = 500, 10, 4
SERIES = generate("dataset1", 0).values
STEP = (len(SERIES) - Windows(WINDOW, LAGS).span) // (BLOCK_SIZE - 1)
POSITIONS = Windows(WINDOW, LAGS, STEP).positions(len(SERIES))
MODELS = {
    "GBDT": GBDT(),
    "GBDT-RuLSIF": GBDTRuLSIF(),
    "NN": NN(),
    "NN-RuLSIF": NNRuLSIF(),
    "RuLSIF": RuLSIF(),
    "scan": Scan(),
}
PAPERS_MODELS = ("gbdt", "gbdt-rulsif", "nn", "nn-rulsif", "rulsif")
# The shapes of the full run: Kepler's curves have one channel and a window of 200.
SHAPES = (("dataset1", 500), ("dataset3", 500), ("dataset3", 200))

# Answers each request for a `score` with its CPU time and scores. Any commit can run this.
SCORER = """
import pickle, sys, time, ratiocpd
while sys.stdin.buffer.peek(1):
    arguments = pickle.load(sys.stdin.buffer)
    start = time.process_time()
    scores = ratiocpd.score(arguments.pop("values"), **arguments)
    pickle.dump((time.process_time() - start, scores.dropna().to_numpy()), sys.stdout.buffer)
    sys.stdout.flush()
"""


class Peer(NamedTuple):
    model: str
    name: str
    score: Callable[[np.ndarray], object]  # takes the samples of one window pair
    windows: int  # in each round, or 0 for the whole series in one call
    target: int | None = None


def peers() -> list[Peer]:
    from roerich.change_point import ChangePointDetectionClassifier, ChangePointDetectionRuLSIF
    from roerich.density_ratio import GBDTRuLSIFRegressor, NNClassifier, NNRuLSIFRegressor
    from xgboost import XGBClassifier

    def classifier(model: object) -> Callable[[np.ndarray], object]:
        return partial(roerich_score, ChangePointDetectionClassifier(model, metric="klsym"))

    def regressor(model: object) -> Callable[[np.ndarray], object]:
        return partial(roerich_score, ChangePointDetectionRuLSIF(model, metric="pesym"))

    trees = {"n_estimators": 100, "max_depth": 6}
    network = {"n_hidden": 10, "n_epochs": 20, "batch_size": 32, "lr": 0.1}
    xgboost = XGBClassifier(**trees, learning_rate=0.1, n_jobs=1)
    boosting = GBDTRuLSIFRegressor(**trees, learning_rate=0.2, sample_frac=0.7, alpha=0.1)
    return [
        Peer("GBDT", "roerich with XGBClassifier", classifier(xgboost), 8, 30),
        Peer("GBDT-RuLSIF", "roerich", regressor(boosting), 2, 100),
        Peer("NN", "roerich", classifier(NNClassifier(**network)), 4, 80),
        Peer("NN-RuLSIF", "roerich", regressor(NNRuLSIFRegressor(**network, alpha=0.1)), 2, 80),
        Peer("RuLSIF", "densratio, both directions", densratio_score, 16, 20),
        Peer("GBDT", "XGBoost engine, 32 bins", partial(score, xgboost_32(GBDT)), 8),
        Peer("GBDT-RuLSIF", "XGBoost engine, 32 bins", partial(score, xgboost_32(GBDTRuLSIF)), 4),
        Peer("scan", "our GBDT", partial(score, GBDT()), 0, 10),
    ]


def xgboost_32(model: Callable[..., Any]) -> Any:
    return model(engine="xgboost", max_bin=32)


def score(model: Any, values: np.ndarray) -> Any:
    return ratiocpd.score(values, model=model, window=WINDOW, lags=LAGS, step=STEP)


def roerich_score(detector: Any, samples: np.ndarray) -> float:
    import torch

    with patch("torch.optim.Adam", partial(torch.optim.Adam, betas=(0.0, 0.9))):
        return detector.reference_test_predict(*np.split(lag_vectors(samples, LAGS).copy(), 2))


def densratio_score(samples: np.ndarray) -> float:
    import densratio

    fit = partial(
        densratio.densratio,
        method="RuLSIF",
        alpha=0.1,
        kernel_num=10,
        sigma=np.logspace(-3, 3, 7),
        lambda_=np.logspace(-3, 1, 5),
        verbose=False,
    )
    rng = np.random.default_rng(0)
    first, second = (
        np.split(rng.permutation(r), 2) for r in np.split(lag_vectors(samples, LAGS), 2)
    )
    ways = [(first, second), (second, first)]
    with np.errstate(divide="ignore"):  # it also takes the logarithm of ratios that may be 0
        return sum(fit(a[0], b[0]).compute_density_ratio(a[1]).mean() for a, b in ways) - 2


def seconds(function: Callable[..., object], *arguments: object) -> float:
    start = time.process_time()
    function(*arguments)
    return time.process_time() - start


def compare(peers: list[Peer]) -> list[list[str]]:
    span = Windows(WINDOW, LAGS).span
    pairs = [SERIES[position - span + 1 : position + 1] for position in POSITIONS]
    for peer in peers:
        score(MODELS[peer.model], pairs[0])
        peer.score(pairs[0])

    times = np.zeros((len(peers), 2, ROUNDS))
    for turn in range(ROUNDS):
        for peer, (ours, theirs) in zip(peers, times, strict=True):
            picks = np.linspace(0, len(pairs) - 1, peer.windows * ROUNDS, dtype=int)[turn::ROUNDS]
            ours[turn] = seconds(score, MODELS[peer.model], SERIES) / len(pairs)
            if peer.windows:
                theirs[turn] = np.mean([seconds(peer.score, pairs[pick]) for pick in picks])
            else:
                theirs[turn] = seconds(peer.score, SERIES) / len(pairs)

    return [
        [
            peer.model,
            f"{ours.mean():.2f}",
            peer.name,
            f"{theirs.mean():.1f}",
            f"{theirs.sum() / ours.sum():.1f}x",
            f"{min(theirs / ours):.1f}x to {max(theirs / ours):.1f}x",
            f"{peer.target}x" if peer.target else "",
        ]
        for peer, (ours, theirs) in zip(peers, 1000 * times, strict=True)
    ]


def start_scorer(checkout: Path) -> Any:
    return subprocess.Popen(
        [sys.executable, "-c", SCORER],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": str(checkout.resolve() / "src")},
    )


def ask(scorer: Any, **arguments: object) -> tuple[float, np.ndarray]:
    pickle.dump(arguments, scorer.stdin)
    scorer.stdin.flush()
    return pickle.load(scorer.stdout)


def beside(scorers: list[Any], dataset: str, window: int) -> Iterator[list[str]]:
    """A row for each model, and one for the paper's five together."""
    values, span = generate(dataset, 0).values, Windows(window, LAGS).span
    settings = {"window": window, "lags": LAGS, "step": (len(values) - span) // (BLOCK_SIZE - 1)}

    def cells(name: str, times: np.ndarray) -> list[str]:
        ratios = times[:, 0] / times[:, 1]
        return [
            f"{values.shape[1]}, {window}",
            name,
            *(f"{milliseconds:.2f}" for milliseconds in np.median(times, axis=0)),
            f"{np.median(ratios):.2f}x",
            f"{ratios.min():.2f}x to {ratios.max():.2f}x",
        ]

    summed = np.zeros((ROUNDS, len(scorers)))
    fine = RuLSIF(sigmas=RuLSIFFine.sigmas, median_scaled=True)  # older commits lack its name
    for name, model in [*((name, name) for name in PAPERS_MODELS), ("rulsif-fine", fine)]:
        for scorer in scorers:
            ask(scorer, values=values[:span], model=model, **settings)
        rounds = [
            [ask(scorer, values=values, model=model, **settings) for scorer in scorers]
            for _ in range(ROUNDS)
        ]
        times = np.array([[1000 * taken / len(s) for taken, s in turn] for turn in rounds])
        summed += times * (name in PAPERS_MODELS)
        (_, theirs), (_, ours) = rounds[0]
        yield [*cells(name, times), f"{np.abs(ours - theirs).max():.1g}"]
    yield [*cells("the paper's five", summed), ""]


def compare_commits(other: Path) -> None:
    header = ["channels, window", "model", "other commit, ms", "this one, ms", "faster by"]
    with start_scorer(other) as theirs, start_scorer(Path(__file__).parents[1]) as ours:
        rows = (row for shape in SHAPES for row in beside([theirs, ours], *shape))
        print_table([*header, "by round", "largest change of a score"], rows)


def grow(name: str) -> list[str]:
    """Time and the process's peak memory on the series, and then on ten copies end to end."""
    score(MODELS[name], SERIES[: POSITIONS[0] + 1])
    cells = [name]
    for values in (SERIES, np.tile(SERIES, (10, 1))):
        windows = len(Windows(WINDOW, LAGS, STEP).positions(len(values)))
        taken = seconds(score, MODELS[name], values)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        mebibytes = peak / (2**20 if sys.platform == "darwin" else 2**10)
        cells += [f"{taken:.2f} s for {windows} windows", f"{mebibytes:.0f} MiB"]
    return cells


def compile_kernels() -> None:
    for name in ("GBDT", "GBDT-RuLSIF", "RuLSIF", "scan"):
        score(MODELS[name], SERIES[: POSITIONS[0] + 1])


def compare_peers() -> None:
    print(f"\nDataset 1: {len(SERIES)} samples, window {WINDOW}, lags {LAGS}, step {STEP}.")

    # A new process for each task, before the peers load: a child starts with its parent's peak.
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        pool.submit(compile_kernels).result()
        growth = list(pool.map(grow, MODELS))
    print_table(
        ["model", "ms per window", "peer", "its ms per window", "faster by", "by round", "target"],
        compare(peers()),
    )
    print_table(["model", "CPU time", "peak memory", "CPU time, 10x length", "peak memory"], growth)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--beside", type=Path, metavar="FOLDER", help="another checkout to time")
    parser.add_argument("--no-peers", action="store_true", help="only compare with that checkout")
    options = parser.parse_args()
    if options.beside and not (options.beside / "src" / "ratiocpd").is_dir():
        parser.error(f"{options.beside} is no checkout: it has no src/ratiocpd.")
    if options.no_peers and not options.beside:
        parser.error("--no-peers needs --beside, or nothing is left to compare with.")

    print_machine(*([] if options.no_peers else ["roerich", "densratio"]), "torch")
    if options.beside:
        compare_commits(options.beside)
    if not options.no_peers:
        compare_peers()


if __name__ == "__main__":
    main()
