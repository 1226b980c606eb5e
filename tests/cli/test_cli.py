"""The command line, as a user and as a script meet it."""

import csv
import io
import json
import os
import pty
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from runs import ROOT
from terminal import invoke

import ratiocpd
from ratiocpd.models._registry import MODELS

COMMAND = [sys.executable, "-m", "ratiocpd"]
HOURS = pd.date_range("2024-03-01", periods=300, freq="h", tz="+01:00", name="when")
LEVEL = np.random.default_rng(0).normal(size=300).round(3) + 8 * (np.arange(300) >= 150)
TEXT = pd.DataFrame({"id": range(300), "level": LEVEL, "site": "north"}, HOURS).to_csv()


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.csv").write_text(TEXT)


def run(arguments, code=0, **options):
    result = invoke(arguments, **options)
    assert result.exit_code == code, result.output
    return result


def test_the_table_goes_to_standard_output_and_the_notes_do_not():
    result = run("detect a.csv")
    _, row = result.stdout.splitlines()
    assert row.split()[:3] == ["150", "2024-03-07", "06:00:00+01:00"]
    for said in ("300 rows", "Time: 'when'", "Channels: 'level'", "'id'", "'site'"):
        assert said in result.stderr
    assert run("detect a.csv --quiet").stderr == ""


def test_json_and_csv_hold_the_librarys_result():
    (expected,) = ratiocpd.detect(LEVEL)
    result = json.loads(run("detect - --format json", input=TEXT).stdout)
    (row,) = csv.DictReader(io.StringIO(run("detect a.csv --format csv").stdout))
    for change in (*result["changes"], row):
        assert (int(change["position"]), change["time"]) == (150, "2024-03-07T06:00:00+01:00")
        assert float(change["p_value"]) == pytest.approx(expected.p_value)
    assert (result["format_version"], result["input"]["channels"]) == (1, ["level"])


def test_scores_are_those_of_the_library():
    output = run("score a.csv -m gbdt --set max_depth=2 --window 30 --lags 2 -f json").stdout
    expected = ratiocpd.score(LEVEL, ratiocpd.models.GBDT(max_depth=2), window=30, lags=2)
    assert {s["position"]: s["score"] for s in json.loads(output)["scores"]} == expected.to_dict()


def test_the_help_names_every_model():
    assert set(MODELS) <= set(run("score --help").stdout.replace(",", " ").split())


def test_a_script_can_ask_whether_anything_changed():
    run("detect a.csv --fail-on-change", code=3)
    quiet = "".join(TEXT.splitlines(keepends=True)[:140])
    assert run("detect - --fail-on-change", input=quiet).stdout == "No change found.\n"


def test_a_name_from_the_file_is_no_formula_and_no_terminal_code():
    text = TEXT.replace("level", "=cmd|\x1b[2J")
    result = run("detect - -f csv", input=text)
    assert next(csv.DictReader(io.StringIO(result.stdout)))["channels"].startswith("'=cmd")
    assert "\x1b" not in result.output


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("detect missing.csv", "missing.csv"),
        ("detect a.csv --column levle", "'level'"),
        ("detect a.csv --false-alarm 2", "--false-alarm must be"),
        ("detect a.csv --plot a.gif", ".png, .svg, .pdf or .html"),
        ("detect a.csv --plot nowhere/a.png", "Cannot write"),
        ("score a.csv --window 500", "--window 500"),
        ("score a.csv --model gbtd", "Did you mean 'gbdt'"),
        ("monitor a.csv --state a.csv", "Cannot load a monitor"),
    ],
)
def test_bad_input_is_one_line_with_the_fix(arguments, message):
    result = run(arguments, code=1)
    assert result.stdout == ""
    assert result.stderr.splitlines()[-1].startswith("Error: ")
    assert message in result.stderr.splitlines()[-1]
    assert Path("a.csv").read_text() == TEXT


def test_ambiguous_dates_name_the_flag_that_settles_them():
    rows = (
        f"0{1 + i // 100}/02/2024 {i % 100 // 6:02}:{i % 100 % 6}0,{LEVEL[i]}" for i in range(300)
    )
    Path("b.csv").write_text("\n".join(["time,level", *rows]))
    assert "--date-order" in run("detect b.csv", code=1).stderr
    assert "2024-02-02 08:20" in run("detect b.csv --date-order dmy").stdout


def test_a_monitor_resumes_from_its_state():
    header, *rows = TEXT.splitlines(keepends=True)
    whole = run("monitor -c level", input=TEXT).stdout
    parts = ("".join([header, *part]) for part in (rows[:152], rows[152:]))
    assert "".join(run("monitor -c level --state s", input=p).stdout for p in parts) == whole
    assert json.loads(whole)["change_time"] == "2024-03-07 06:00:00+01:00"


def test_a_monitor_takes_a_period_in_days():
    shop = (ROOT / "examples/data/shop.csv").read_text()
    lines = run("monitor --period 1D --period 7D", input=shop).stdout.splitlines()
    assert json.loads(lines[-1])["change_time"] == "2024-05-22 12:00:00"


def test_a_monitor_prints_at_once_and_saves_when_stopped():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([*COMMAND, "monitor", "-c", "level", "--state", "s"], **pipes) as process:
        process.stdin.write(TEXT)
        process.stdin.flush()
        assert json.loads(process.stdout.readline())["change"] == 150
        process.terminate()
        assert process.wait() == 128 + signal.SIGTERM
    assert ratiocpd.Monitor.load("s").update(LEVEL[:40])[0].change == 300


def test_help_and_version_load_nothing_heavy():
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], "detect", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--false-alarm" in done.stdout
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numba", "pandas", "torch", "matplotlib", "sklearn"}
    assert run("--version").stdout == f"ratiocpd {ratiocpd.__version__}\n"


def test_long_work_shows_a_bar_on_a_terminal_only(monkeypatch, capsys):
    monkeypatch.setattr("ratiocpd._core.progress._PATIENCE", 0)
    monkeypatch.setenv("TERM", "xterm")
    ratiocpd.detect(LEVEL)
    assert capsys.readouterr().err == ""
    screen, terminal = pty.openpty()
    with os.fdopen(terminal, "w") as stream, monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", stream)
        ratiocpd.detect(LEVEL)
        assert b"Finding changes" in os.read(screen, 4096)
    os.close(screen)


def write_dip():
    dip = LEVEL - 8 * (np.arange(300) >= 170)
    pd.DataFrame({"=level": dip}, HOURS).to_csv("dip.csv")


def test_events_take_the_place_of_changes_except_in_json():
    write_dip()
    _, row = run("detect dip.csv --events").stdout.splitlines()
    assert row.split()[:3] == ["150", "170", "20"]
    (row,) = csv.DictReader(io.StringIO(run("detect dip.csv --events -f csv").stdout))
    assert (row["end_time"], row["channels"]) == (HOURS[170].isoformat(), "'=level")
    result = json.loads(run("detect dip.csv --events -f json").stdout)
    (event,) = result.pop("events")
    assert list(event) == list(row) == list(ratiocpd.detect(LEVEL).events())
    assert (event["depth"], event["channels"]) == (pytest.approx(8, abs=1), ["=level"])
    assert result == json.loads(run("detect dip.csv -f json").stdout)


def test_a_change_without_a_return_is_no_event_and_a_note_says_so():
    result = run("detect a.csv --events")
    assert result.stdout == "No event found.\n"
    assert "Found 1 change, but no departure with a return" in result.stderr
    assert "departure" not in run("detect a.csv --events --min-effect 99").stderr
    assert json.loads(run("detect a.csv --events -f json").stdout)["events"] == []


def test_the_flags_that_a_note_names_do_what_it_says():
    np.savetxt("walk.txt", np.random.default_rng(1).normal(size=400).cumsum())
    result = run("detect walk.txt -f json")
    (note,) = [text for text in json.loads(result.stdout)["notes"] if "nearest miss" in text]
    assert note in result.stderr
    assert "--noise independent." in note
    (miss,) = json.loads(run("detect walk.txt -f json --n-changes 1").stdout)["changes"]
    assert f"position {miss['position']}, and --n-changes 1 reports it" in note
    assert len(run("detect walk.txt --noise independent").stdout.splitlines()) > 5
    run("detect walk.txt --noise pink", code=2)


def test_a_season_that_is_a_brief_dip_says_how_to_get_the_dips():
    is_dip = np.arange(6000) % 300 // 20 == 2
    np.savetxt("dips.txt", np.random.default_rng(0).normal(size=6000) - 8 * is_dip)
    said = run("detect dips.txt").stderr
    assert "brief dip" in said
    assert "Set --period none to get each dip as an event." in said
    events = json.loads(run("detect dips.txt --period none --events -f json").stdout)["events"]
    assert [event["start"] for event in events] == list(range(40, 6000, 300))


def test_the_note_on_short_events_names_the_flag():
    write_dip()
    assert "1 event shorter than --min-size, the" in run("detect dip.csv --min-size 40").stderr
