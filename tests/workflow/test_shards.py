"""Splitting a series into shards, and joining them."""

import dataclasses

import numpy as np
import pytest
import yaml
from runs import ROOT, plan

from ratiocpd import InputError
from ratiocpd._core.series import TimeSeries
from ratiocpd._workflow.shards import load_curve, score_shard, share
from ratiocpd._workflow.store import load_scores, load_series, save_scores, save_series
from ratiocpd.models._loading import build
from ratiocpd.models._registry import MODELS
from ratiocpd.models._scoring import score_positions
from ratiocpd.models._windows import BLOCK_SIZE, Windows

WINDOWS = Windows(window=20, lags=2, step=3)
VALUES = np.random.default_rng(0).normal(size=(520, 2))
SERIES = TimeSeries(VALUES, ("a", "b"), np.arange(len(VALUES)), segments=(0, 200), changes=(300,))
POSITIONS = WINDOWS.positions(len(VALUES), SERIES.segments)  # two blocks and a part of one


def cheap(name):
    fields = {field.name for field in dataclasses.fields(MODELS[name])}
    return build(name, dict.fromkeys(fields & {"epochs", "n_estimators"}, 2))


def write_shards(folder, model, count, series=SERIES):
    save_series(series, folder / "series.npy")
    files = [folder / f"{shard + 1}-of-{count}.tsv" for shard in range(count)]
    for shard, file in enumerate(files, start=1):
        score_shard(folder / "series.npy", model, WINDOWS, 7, shard, count, file)
    return files


@pytest.mark.parametrize("name", MODELS)
def test_scores_are_bit_identical_for_any_shards_and_threads(name, tmp_path):
    expected = score_positions(VALUES, POSITIONS, cheap(name), WINDOWS, 7, n_jobs=2)
    assert len(np.unique(expected)) > BLOCK_SIZE
    for count in (1, 2, 5):  # five leave some empty
        files = write_shards(tmp_path, cheap(name), count)
        assert (
            load_curve(tmp_path / "series.npy", files, WINDOWS)[1].tobytes() == expected.tobytes()
        )


@pytest.mark.parametrize("name", MODELS)
def test_a_shard_uses_only_its_own_rows_and_no_score_a_later_one(name, tmp_path):
    positions, before = load_scores(write_shards(tmp_path, cheap(name), 3)[1])
    values = VALUES * 50
    kept = slice(positions[0] - WINDOWS.span + 1, positions[30] + 1)
    values[kept] = VALUES[kept]
    changed = dataclasses.replace(SERIES, values=values)
    _, after = load_scores(write_shards(tmp_path, cheap(name), 3, changed)[1])
    assert np.array_equal(after[:31], before[:31])
    assert not np.array_equal(after[31:], before[31:])


def test_a_series_is_mapped_and_not_read_whole(tmp_path):
    save_series(SERIES, tmp_path / "series.npy")
    assert isinstance(load_series(tmp_path / "series.npy").values, np.memmap)


@pytest.mark.parametrize("count", [1, 3, 7, 16, 40])
def test_shards_are_whole_blocks_of_even_size(count):
    parts = [share(np.arange(1000), shard + 1, count) for shard in range(count)]
    assert np.array_equal(np.concatenate(parts), np.arange(1000))
    assert all(part[0] % BLOCK_SIZE == 0 for part in parts if len(part))
    assert np.ptp([-(-len(part) // BLOCK_SIZE) for part in parts]) <= 1


@pytest.mark.parametrize(
    ("order", "message"),
    [
        ([0, 2], "64 windows missing and 0 doubled"),
        ([0, 1, 1, 2], "0 windows missing and 64 doubled"),
        ([0, 0, 2], "64 windows missing and 64 doubled"),
        ([1, 0, 2], "out of place"),
    ],
)
def test_merging_refuses_missing_or_doubled_windows(order, message, tmp_path):
    files = write_shards(tmp_path, cheap("gbdt"), 3)
    with pytest.raises(InputError, match=message):
        load_curve(tmp_path / "series.npy", [files[index] for index in order], WINDOWS)


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: "",
        lambda text: text[:-3],
        lambda text: text.replace("format 1", "format 2"),
        lambda text: text.replace("0.25", "\0\0\0\0"),
    ],
)
def test_a_damaged_or_newer_score_file_is_refused(damage, tmp_path):
    file = tmp_path / "scores.tsv"
    save_scores(np.array([5, 6]), np.array([0.25, 1 / 3]), file)
    assert load_scores(file)[1].tolist() == [0.25, 1 / 3]
    file.write_text(damage(file.read_text()))
    with pytest.raises(InputError, match=r"scores\.tsv is damaged or from a newer"):
        load_scores(file)


def test_a_newer_series_file_is_refused(tmp_path):
    save_series(SERIES, tmp_path / "series.npy")
    facts = tmp_path / "series.json"
    facts.write_text(facts.read_text().replace('"format": 1', '"format": 2'))
    with pytest.raises(InputError, match="newer"):
        load_series(tmp_path / "series.npy")


@pytest.mark.parametrize("suffix", [".npy", ".json"])
@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[: len(b) // 2], lambda b: b[3:]])
def test_a_damaged_series_file_is_named(suffix, damage, tmp_path):
    save_series(SERIES, tmp_path / "series.npy")
    file = (tmp_path / "series").with_suffix(suffix)
    file.write_bytes(damage(file.read_bytes()))
    with pytest.raises(InputError, match=r"series\.json is damaged"):
        load_series(tmp_path / "series.npy")


def test_at_step_1_no_shard_is_tiny_or_dominates():
    paper = plan(**yaml.safe_load((ROOT / "config" / "paper.yaml").read_text()) | {"step": 1})
    limit = paper.config["shard_seconds"]
    split = [task for task in paper.evaluated if task.shards > 1]
    assert split
    assert all(limit / 2 < task.seconds / task.shards and not task.is_small for task in split)
    assert all(task.seconds / task.shards <= limit for task in paper.evaluated)
    assert all(60 * task.minutes > 8 * task.seconds / task.shards for task in paper.evaluated)
