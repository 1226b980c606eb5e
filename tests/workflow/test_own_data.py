"""The workflow on the user's own files."""

import html
import json
import os
import shlex
import sys
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import runs
from runs import ROOT, plan

import ratiocpd
from ratiocpd import InputError
from ratiocpd._core.series import TimeSeries
from ratiocpd._workflow import launch
from ratiocpd._workflow.cookbook import Cookbook
from ratiocpd._workflow.ending import advice
from ratiocpd._workflow.own.collect import collect
from ratiocpd._workflow.own.detections import detect_batch, reopen_failed
from ratiocpd._workflow.own.labelled import known_positions, labelled_series
from ratiocpd._workflow.shards import positions_of

STEP = np.random.default_rng(0).normal(size=300) + 5 * (np.arange(300) >= 150)
MARKUP = "<img src=x onerror=alert(1)> $(touch x) {x} '\"\\input{x}"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def write(path, values=STEP, header="level"):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    np.savetxt(path, values, fmt="%.3f", header=header, comments="")


def write_sheet(*rows):
    pd.DataFrame(rows, dtype=object).to_csv("sheet.csv", index=False)
    return {"file_sheet": "sheet.csv"}


def table(name):
    return pd.read_csv(f"results/tables/{name}.tsv", sep="\t", keep_default_na=False)


def run_in_process(**config):
    """What the rules do, with every batch run again."""
    planned = plan(**config)
    for batch in planned.batches.values():
        detect_batch(dict(zip(batch.keys, batch.files, strict=True)), batch.settings, batch.path)
    names = {"changes": "changes.tsv", "status": "status.tsv", "page": "page", "outcome": "outcome"}
    targets = {key: f"results/tables/{name}" for key, name in names.items()}
    batches = [batch.path for batch in planned.batches.values()]
    collect(planned.own_files, batches, targets | {"figures": "results/figures/own"})
    return planned


def kept_figures():
    return {path: path.stat().st_mtime_ns for path in Path("results/detections").rglob("*.png")}


def test_a_folder_a_pattern_and_a_list_find_data_and_nothing_else():
    for path in ("a[1].csv", "in/b.csv", "in/deep/c.txt", "in/.hidden", "results/d.csv"):
        write(path)
    for files, expected in (
        (".", ["a[1].csv", "b.csv", "c.txt"]),
        ("**/*.csv", ["a[1].csv", "b.csv"]),
        (["in/b.csv", "a[1].csv", "in/*.csv"], ["b.csv", "a[1].csv"]),
    ):
        planned = plan(files=files)
        assert [file.title for file in planned.own_files] == expected
        assert not planned.tasks


def test_the_changes_are_those_of_the_library_with_the_configs_settings():
    write("a.csv")
    run_in_process(files="a.csv", n_changes=2, min_size=20)
    expected = ratiocpd.detect(ratiocpd.read("a.csv"), n_changes=2, min_size=20)
    assert list(table("changes").position) == expected.positions
    assert list(table("changes").description) == [change.description for change in expected]


def test_min_effect_and_period_come_from_the_config():
    write("a.csv")
    run_in_process(files="a.csv", period="none")
    assert table("changes").iloc[0, -4:-1].tolist() == pytest.approx([0, 5, 5], abs=0.5)
    run_in_process(files="a.csv", min_effect=9)
    assert table("changes").empty
    for given, passed in (("auto", None), ("none", "none"), ([24, "7D"], [24, "7D"])):
        (batch,) = plan(files="a.csv", period=given).batches.values()
        assert batch.settings["period"] == passed
    with pytest.raises(InputError, match="period"):
        plan(files="a.csv", period="often")


def test_noise_comes_from_the_config():
    np.savetxt("walk.txt", np.random.default_rng(1).normal(size=400).cumsum())
    run_in_process(files="walk.txt")
    assert table("changes").empty
    run_in_process(files="walk.txt", noise="independent")
    assert len(table("changes")) > 4


def test_the_narrower_questions_come_from_the_config():
    load = np.random.default_rng(1).normal(size=300) + 5 * (np.arange(300) >= 60)
    columns = {"commit": [f"c{i}" for i in range(300)], "load": load, "ms": 20 + STEP + 2 * load}
    pd.DataFrame(columns, pd.date_range("2025-01-01", periods=300, name="date")).to_csv("a.csv")
    config = {"files": "a.csv", "label": "commit", "given": "load", "direction": "up"}
    config |= {"min_change": "5%", "since": date(2025, 1, 15), "newest": True}  # as YAML reads it
    (before,) = run_in_process(**config).batches.values()
    assert table("changes")[["position", "label"]].to_numpy().tolist() == [[150, "c150"]]
    assert list(json.loads(table("changes").coefficients[0])) == ["load"]
    Path("known.txt").write_text("c150\n")
    (after,) = run_in_process(**config, accept="known.txt").batches.values()
    assert table("changes").empty and json.loads(after.settings_json) and after.keys != before.keys
    with pytest.raises(InputError, match="min_change"):
        plan(files="a.csv", min_change="much")


def test_each_group_of_a_stacked_file_is_searched_and_a_bad_one_is_named():
    values = {"=a": STEP, "007": STEP[:150], "short": STEP[:2]}
    rows = [(t, host, x) for host, part in values.items() for t, x in enumerate(part)]
    pd.DataFrame(rows, columns=["time", "host", "load"]).to_csv("a.csv", index=False)
    run_in_process(files="a.csv")
    assert "by" in table("status").notes[0] and table("status").status[0] == "failed"
    run_in_process(files="a.csv", read={"by": "host"})
    changes = table("changes")
    assert changes[["position", "group"]].to_numpy().tolist() == [[150, "'=a"]]
    assert table("status").groups[0] == 2
    assert "FAILED a.csv, group short: " in Path("results/tables/outcome").read_text()
    run_in_process(**write_sheet({"file": "a.csv", "by": "host"}), overall=True)
    assert table("changes").p_value[0] / changes.p_value[0] == pytest.approx(3, rel=0.02)


def test_stored_changes_without_numbers_still_load():
    write("a.csv")
    run_in_process(files="a.csv")
    (kept,) = Path("results/detections/files").rglob("*.json")
    content = json.loads(kept.read_text())
    for key in ("before", "after", "effect"):
        del content["files"][0]["changes"][0][key]
    kept.write_text(json.dumps(content))
    run_in_process(files="a.csv")
    assert table("changes")[["position", "effect"]].to_numpy().tolist() == [[150, ""]]


def test_a_text_channel_is_stored_as_indicators():
    pd.DataFrame({"v": STEP, "state": np.where(STEP > 2, "on", "off")}).to_csv("a.csv")
    sheet = write_sheet({"file": "a.csv", "columns": "state", "changes": 150})
    (file,) = plan(**sheet).own_files
    series = labelled_series(file)
    assert series.channels[0].startswith("share of")
    assert set(series.values.ravel()) == {0, 1}


def test_a_cell_of_the_sheet_replaces_an_option_of_the_config():
    Path("a.csv").write_text("x;y z;w\n" + "".join(f"{v:.2f};{-v:.1f};{v:.3f}\n" for v in STEP))
    sheet = write_sheet(
        {"file": "a.csv", "name": "two", "columns": "y z; w", "remark": "ignored"},
        {"file": "a.csv", "name": "one"},
    )
    run_in_process(**sheet, read={"columns": "x", "time": "none"})
    assert list(table("status").channels) == ["y z|w", "x"]


def test_awkward_names_get_safe_and_distinct_files_and_stay_text(folder):
    paths = ["one/a.csv", "two/a.csv", "b.csv", "Température 温度.csv", os.fsdecode(b"\xff.csv")]
    names = ["B.csv", "../../up", "=1+1", MARKUP, "a\tb\nc", "x" * 300]
    for path in paths:
        write(path, header="@SUM(1)")
    sheet = write_sheet(*({"file": "one/a.csv", "name": name} for name in names))
    files = plan(**sheet, files=paths).own_files
    assert len({file.name.casefold() for file in files}) == len(files) == 10
    assert all(file.name[0].isalnum() and not set(file.name) & set("/ <{$'\"") for file in files)

    run_in_process(**write_sheet(*({"file": "b.csv", "name": n} for n in names[1:5])), files=paths)
    titles = ["../../up", "'=1+1", MARKUP, r"a\tb\nc", *paths[:2], paths[3], r"\udcff.csv"]
    assert list(table("changes").name) == titles
    assert set(table("changes").channels) == {"'@SUM(1)"}
    page = Path("results/tables/page").read_text("utf-8")
    assert html.escape(MARKUP) in page
    assert "<img" not in page
    assert all(folder / "results" in path.parents for path in folder.rglob("*.png"))


def test_a_failed_file_costs_no_other_and_a_rerun_does_only_what_changed():
    write("good.csv")
    write("edited.csv")
    Path("bad.csv").write_bytes(b"%PDF-1.4")
    sheet = write_sheet(*({"file": f"{name}.csv"} for name in ("good", "edited", "bad", "gone")))
    (batch,) = run_in_process(**sheet).batches.values()
    assert list(table("status").status) == ["ok", "ok", "failed", "failed"]
    outcome = Path("results/tables/outcome").read_text()
    assert "FAILED bad.csv: The input is a PDF" in outcome
    assert "FAILED gone.csv: Cannot read gone.csv: No such file" in outcome
    reopen_failed([batch.path], ["first"])
    assert Path("first").exists()

    before = kept_figures()
    write("edited.csv", STEP[50:])
    write("bad.csv")
    write("gone.csv")
    run_in_process(**sheet)
    assert list(table("changes").position) == [150, 100, 150, 150]
    assert [path.parent.name for path, _ in before.items() & kept_figures().items()] == ["good.csv"]
    assert len(kept_figures()) == 4
    reopen_failed([batch.path], ["second"])
    assert not Path("second").exists()


def test_a_crash_in_one_file_is_recorded(monkeypatch):
    write("a.csv")
    monkeypatch.setattr("ratiocpd._api.detect", lambda *_, **__: 1 / 0)
    run_in_process(files="a.csv")
    assert "ZeroDivisionError" in table("status").notes[0]


def test_records_of_another_format_are_refused():
    write("a.csv")
    Path("batch.json").write_text('{"format": 2}')
    with pytest.raises(InputError, match="newer ratiocpd"):
        collect(plan(files="a.csv").own_files, ["batch.json"], {})


def test_a_thousand_files_make_few_jobs_and_one_more_touches_one():
    for number in range(1000):
        Path(f"{number}.csv").write_text("1\n")
    before = plan(files="*.csv").batches.values()
    assert 4 <= len(before) <= 20
    assert sum(len(batch.files) for batch in before) == 1000
    Path("0a.csv").write_text("1\n")
    after = plan(files="*.csv").batches.values()
    assert len({batch.recipe for batch in before} - {batch.recipe for batch in after}) == 1


def test_labels_and_scoring_settings_leave_the_detections_alone():
    write("a.csv")

    def recipe(changes, **config):
        sheet = write_sheet({"file": "a.csv", "changes": changes})
        return plan(**sheet, **config).batches["batch"].recipe

    assert recipe("10") == recipe("20", window=20) != recipe("10", false_alarm=0.01)


def known(time, cells, **config):
    (file,) = plan(**write_sheet({"file": "a.csv"} | cells), **config).own_files
    return known_positions(file, TimeSeries(STEP[:, None], ("x",), time))


DAYS = pd.date_range("2024-01-01", periods=300)


@pytest.mark.parametrize(
    ("time", "cells", "expected"),
    [
        (DAYS, {"changes": "200, 10;20"}, [10, 20, 200]),
        (DAYS, {"change_times": "2024-01-03; 2024-01-04 12:00"}, [2, 4]),
        (DAYS, {"change_times": "01.02.2024 | 13/01/2024 | Jan 5, 2024"}, [4, 12, 31]),
        (DAYS, {"change_times": "01/02/2024", "date_order": "mdy"}, [1]),
        (DAYS, {"change_times": "005/2024", "time_format": "%j/%Y"}, [4]),
        (DAYS.tz_localize("Asia/Tokyo"), {"change_times": "2024-01-03;2024-01-03T00:00Z"}, [2, 3]),
        (pd.timedelta_range(0, periods=300, freq="min"), {"change_times": "01:30"}, [90]),
        (130 + np.arange(300) / 2, {"change_times": "131,2", "decimal": ","}, [3]),
    ],
)
def test_known_changes_are_rows_or_times_in_the_files_terms(time, cells, expected):
    assert known(time, cells) == expected


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"changes": "300"}, "not a row from 1 to 299"),
        ({"changes": "2024-01-03"}, "put times under `change_times`"),
        ({"change_times": "01/02/2024"}, "day or month first"),
        ({"change_times": "2023-01-03"}, "not a time between 2024-01-01"),
        ({"change_times": "soon"}, "'soon' is not a time"),
    ],
)
def test_a_known_change_that_fits_no_row_is_refused(cells, message):
    with pytest.raises(InputError, match=message):
        known(DAYS, cells)


def test_missing_rows_are_scored_around_as_in_the_library():
    values = STEP.copy()
    values[[5, *range(50, 80)]] = np.nan
    write("a.csv", values)
    sheet = write_sheet({"file": "a.csv", "changes": 150})
    (task,) = plan(**sheet, models=[{"id": "scan", "window": 15}]).evaluated
    series = labelled_series(task.source)
    rows = series.time[positions_of(series, task.windows)]
    with pytest.warns(UserWarning, match="31 of 300"):
        assert list(rows) == list(ratiocpd.score(values, "scan", window=15).index)
    assert list(series.time[list(series.changes)]) == [150]


@pytest.mark.parametrize(
    ("sheet", "config", "message"),
    [
        ("file\na.csv", {"files": "nothing/*.csv"}, "No file matches 'nothing/"),
        ("file\na.csv", {"false_alarm": 5}, "false_alarm: 5 is greater"),
        ("file\na.csv", {"min_size": 50, "detect_window": 10}, "does not fit in detect_window"),
        ("file\na.csv", {"noise": "pink"}, "noise.*'pink'"),
        ("file\na.csv", {"detect_model": "gdbt"}, "Unknown model 'gdbt'"),
        ("file\na.csv", {"read": {"colums": "x"}}, "Did you mean 'columns'"),
        ("file,chnages\na.csv,5", {}, "Did you mean 'changes'"),
        ("file\na.csv\na.csv", {}, "Give each a `name`"),
        ("path\na.csv", {}, "'file' is a required"),
        ("file\n", {}, "has no rows"),
        ("PK\x03\x04\x00", {}, "Save it as CSV"),
    ],
)
def test_a_mistake_stops_the_run_before_any_job(sheet, config, message):
    Path("sheet.csv").write_text(sheet)
    with pytest.raises(InputError, match=message):
        plan(file_sheet="sheet.csv", **config)


def test_a_sheet_from_excel_names_files_from_its_own_folder():
    write("in/Kühler.csv")
    Path("in/sheet.csv").write_bytes("File;Changes\r\nKühler.csv;150\r\n".encode("cp1252"))
    (file,) = plan(file_sheet="in/sheet.csv").own_files
    assert (file.file, file.changes, file.size > 0) == ("in/Kühler.csv", "150", True)


def test_a_whole_run_with_known_changes_and_its_report(folder):
    write("data/{a} b.csv")
    write("data/short.csv", STEP[130:170])
    rows = [("data/{a} b.csv", MARKUP, 150), ("data/short.csv", "short", 20), ("<gone>", "gone", 9)]
    write_sheet(*({"file": file, "name": name, "changes": at} for file, name, at in rows))
    config = {"file_sheet": "sheet.csv", "models": ["scan"], "window": 30, "lags": 1}
    run = runs.Run(folder / "run", config)
    output = run("--cores", "1", "--quiet", "rules")
    assert "FAILED" in output.rpartition("Tables and figures")[2]
    assert "Traceback" not in output
    os.chdir(run.folder)
    assert list(table("changes").position) == [150, 20]
    assert len(run.files("figures/own")) == 2
    (cell,) = table("auc").itertuples()
    assert (cell.dataset, cell.series, cell.mean > 0.8) == ("own", 1, True)
    assert "own/short for scan (window=30 with lags=1 needs at least 60 samples" in output
    assert r"\textless{}gone\textgreater{}" in Path("results/tables/own.tex").read_text("utf-8")

    run("--report", run.folder / "report.html")
    page = Path("report.html").read_text("utf-8")
    assert all(text in page for text in ("short.png", "changes.tsv", "not corrected", "own.tsv"))
    assert "<img src=x" not in page
    assert "<gone>" not in page
    assert not list(folder.rglob("x"))


def test_the_example_is_found_from_any_folder_through_launch(capfd):
    assert launch.launch(["--dry-run", "--configfile", "example"]) == 0
    jobs = [line.split() for line in capfd.readouterr().out.splitlines()]
    assert ["detect", "1"] in jobs
    assert ["score_batch", "3"] in jobs


def test_launch_shows_one_line_a_job(capfd):
    assert launch.launch([Cookbook(plan()).program("tables")]) == 0
    assert capfd.readouterr().err.partition("total")[2].split("\n")[2:4] == [
        "1 of 1 steps (100%) done",
        f"Complete log(s): {next(Path('.snakemake/log').iterdir()).resolve()}",
    ]


def test_launch_fills_in_cores_and_shipped_files_unless_the_user_has_them():
    def arguments(text):
        return shlex.join(launch.snakemake_arguments(text.split()))

    assert "--quiet rules" in arguments("-n") and "--quiet rules" not in arguments("-np")
    assert "--cores all" in arguments("--config files=data")
    assert all("all" not in arguments(a).split() for a in ("-c2", "--jobs=3", "--profile slurm"))
    assert str(ROOT / "config/paper.yaml") in arguments("--configfile paper")
    assert f"--profile={ROOT}/workflow/profiles/slurm" in arguments("--profile=slurm")
    write("config/paper.yaml")
    assert arguments("--configfile config/paper.yaml").endswith(" config/paper.yaml")


def test_launch_without_snakemake_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "snakemake", None)
    with pytest.raises(InputError, match=r'-m pip install "ratiocpd\[workflow\]"'):
        launch.launch([])


def test_the_last_message_has_commands_for_how_the_run_was_started(folder, monkeypatch):
    arguments = plan(), folder / "results", ROOT, ["-c1"]
    assert "  snakemake --cores all --configfile config/paper.yaml" in advice(*arguments)
    assert f"  snakemake -c1 --report {folder}/results/report.html" in advice(*arguments)
    monkeypatch.setenv(launch.ARGUMENTS_VARIABLE, "")
    assert "  ratiocpd workflow --configfile paper" in advice(*arguments)
    assert "snakemake" not in advice(*arguments).replace(str(folder), "")


@pytest.mark.parametrize("report", [["--report"], ["--report", "a.html"], ["--report=a.html"]])
def test_a_report_follows_a_fresh_run(report, monkeypatch):
    calls = []
    monkeypatch.setattr(launch, "_snakemake", lambda args: calls.append(args) or 0)
    launch.launch([*report, "--cores", "1"])
    assert calls == [["--cores", "1"], [*report, "--cores", "1"]]
