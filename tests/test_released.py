"""What the first release wrote is still read, and what it printed is still there."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from runs import Run

from ratiocpd import Monitor
from ratiocpd._workflow.own.detections import load_records
from ratiocpd._workflow.store import load_scores, load_series

OLD = Path(__file__).parent / "released"
LEVEL = pd.read_csv(OLD / "step.csv").level.to_numpy()
SCORES = "results/scores/own/step.csv/rulsif/seed0.tsv"


def fields(value, path=""):
    """Every place in a JSON value, with the type that it holds."""
    if isinstance(value, dict):
        return {field for key in value for field in fields(value[key], f"{path}/{key}")}
    if isinstance(value, list):
        return {(path, list), *(field for item in value for field in fields(item, f"{path}[]"))}
    return set() if value is None else {(path, type(value))}


def printed(*arguments, rows=None):
    command = [sys.executable, "-m", "ratiocpd", *arguments]
    return json.loads(subprocess.check_output(command, cwd=OLD, input=rows))


def test_series_scores_and_detections_load():
    series = load_series(OLD / "results/series/own/step.csv.npy")
    assert (series.channels, series.changes) == (("level",), (80,))
    np.testing.assert_array_equal(series.values[:, 0], LEVEL)
    positions, scores = load_scores(OLD / SCORES)
    assert list(positions) == list(range(39, 160, 10))
    assert list(scores) == list(np.loadtxt(OLD / SCORES, skiprows=2)[:, 1])
    (record,) = load_records(OLD / "results/detections/batch.json")
    assert [change["position"] for change in record["changes"]] == [80]


def test_a_results_folder_and_its_config_are_brought_up_to_date(tmp_path):
    folder = shutil.copytree(OLD, tmp_path / "run")
    run = Run(folder, yaml.safe_load((OLD / "config.yaml").read_text()))
    run()
    assert "Nothing to be done" in run()

    np.testing.assert_allclose(load_scores(folder / SCORES), load_scores(OLD / SCORES), atol=1e-6)
    for table in OLD.glob("results/tables/*.tsv"):
        old, new = (pd.read_csv(t, sep="\t") for t in (table, run.results / "tables" / table.name))
        assert list(new.columns[: len(old.columns)]) == list(old.columns)
        assert len(new) == len(old)
    for name in ("manifest.json", "detections/batch.json", "series/own/step.csv.json"):
        old, new = (json.loads((f / "results" / name).read_text()) for f in (OLD, folder))
        old.pop("packages", None)  # those of one machine
        assert fields(old) <= fields(new)


@pytest.mark.parametrize(
    "command",
    [
        "detect step.csv --format json",
        "score step.csv --model rulsif --window 20 --lags 1 --step 40 --format json",
        "monitor step.csv",
    ],
)
def test_the_json_of_a_command_keeps_its_fields(command):
    old = json.loads((OLD / "cli" / f"{command.split()[0]}.json").read_text())
    new = printed(*command.split())
    assert fields(old) <= fields(new)
    assert new["format_version"] == old["format_version"]


def test_a_saved_monitor_goes_on_in_the_library_and_on_the_command_line(tmp_path):
    (alarm,) = Monitor.load(OLD / "monitor-state.json").update(LEVEL[70:])
    assert alarm.change == pytest.approx(80, abs=1)

    state = shutil.copy(OLD / "monitor-state.json", tmp_path)
    header, *rows = (OLD / "step.csv").read_bytes().splitlines(keepends=True)
    line = printed("monitor", "--state", state, rows=b"".join([header, *rows[70:]]))
    assert line["change"] == alarm.change
    assert line["change_time"].encode() in rows[alarm.change]
