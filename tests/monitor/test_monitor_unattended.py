"""`ratiocpd monitor` left alone: restarts, kills, dead channels and groups."""

import json
import os
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from terminal import invoke

from ratiocpd import Monitor
from ratiocpd._cli.interrupts import Interruptible

ROWS = np.arange(240)
NOISE = np.random.default_rng(7).normal(size=(3, 240))
X = (NOISE[0] + 6 * ((ROWS >= 80) & (ROWS < 170))).round(3)
RELEASED = Path(__file__).parents[1] / "released"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(arguments, text, code=0):
    result = invoke(f"monitor {arguments}", input=text)
    assert result.exit_code == code, result.output
    return [json.loads(line) for line in result.stdout.splitlines()], result.stderr


def log(times, values=X):
    return "time,x\n" + "".join(f"{t},{x}\n" for t, x in zip(times, values, strict=True))


@cache
def expected():
    alarms = Monitor().update(X)
    assert [alarm.change for alarm in alarms] == [80, 170]
    return [(alarm.position, alarm.change) for alarm in alarms]


def rows_saved():
    return json.loads(Path("s").read_text())["rows"]


AUTUMN = pd.date_range("2024-10-27 01:00", periods=240, freq="min", tz="Europe/Berlin")
TIMES = {
    "day first": pd.date_range("2024-01-01", periods=240, freq="D").strftime("%d/%m/%Y"),
    "unclear order": [f"{1 + i // 24 % 5:02}/0{3 + i // 120}/2024 {i % 24}:00" for i in ROWS],
    "unix": 1_700_000_000 + ROWS / 4,
    "counter": ROWS,
    "equal": ROWS // 7,
    "with holes": [i if i % 10 != 9 else "" for i in ROWS],
    "offsets": AUTUMN,
    "summer time ends": AUTUMN.tz_localize(None),
    "past midnight": pd.date_range("2024-01-01 22:30", periods=240, freq="min").time,
    "reset": ROWS % 100,
}


@pytest.mark.parametrize("kind", TIMES)
def test_a_restart_from_the_top_loses_and_repeats_nothing(kind):
    times = TIMES[kind]
    parts = [run("--state s", log(times[:stop], X[:stop]))[0] for stop in (100, 131, 240)]
    found = [(alarm["position"], alarm["change"]) for part in parts for alarm in part]
    assert (found, rows_saved()) == (expected(), 240)


@pytest.mark.parametrize("kind", ["unclear order", "equal", "past midnight", "reset"])
@pytest.mark.parametrize("again", [0, 3])
def test_a_restart_goes_on_with_only_the_new_rows_or_a_few_more(kind, again):
    for rows in (slice(85, 120), slice(120 - again, 125)):
        run("--state s", log(TIMES[kind][rows], X[rows]))
    assert rows_saved() == 40


def test_files_that_each_count_from_zero_are_new():
    for values in (X[:10], X[10:20], X[10:20]):
        run("--state s", log(ROWS[:10], values))
    assert rows_saved() == 20


def test_times_are_compared_across_spellings():
    run("--state s --timezone Europe/Berlin", log(AUTUMN[:20].tz_localize(None), X[:20]))
    run("--state s", log(AUTUMN[10:30].as_unit("s").asi8, X[10:30]))
    assert rows_saved() == 30


MINUTES = pd.date_range("2024-03-01", periods=240, freq="min").astype(str).tolist()


def mistyped(years):
    return [time.replace("2024", years.get(row, "2024")) for row, time in enumerate(MINUTES)]


@pytest.mark.parametrize(
    "times",
    [
        [304 if row == 3 else row for row in ROWS],
        mistyped({50: "2025", 51: "2025"}),
        mistyped({50: "2025", 51: "2042"}),
        mistyped({50: "2037", 51: "2033"}),
        mistyped({0: "2030", 1: "2037"}),
        mistyped({0: "2034"}),
        mistyped({0: "2034", 1: "2034"}),
        mistyped(dict.fromkeys([*range(30, 60), 110], "2025")),
    ],
    ids=[
        "count",
        "two",
        "two years",
        "falling",
        "first years",
        "first",
        "first two",
        "a wrong clock",
    ],
)
@pytest.mark.parametrize("stop", [1, 52])
def test_times_far_ahead_do_not_hide_the_rest(times, stop):
    for rows in slice(stop), slice(stop, 120), slice(200), slice(240):
        alarms, _ = run("--state s", log(times[rows], X[rows]))
        assert rows_saved() == rows.stop
    assert alarms == []


def test_a_log_whose_wrong_times_were_corrected_is_still_known():
    run("--state s", log(mistyped({50: "2025", 51: "2025"})[:100], X[:100]))
    run("--state s", log(MINUTES))
    assert rows_saved() == 240


def test_a_state_of_format_3_that_wrong_times_have_blinded_recovers():
    run("--state s", log(mistyped({50: "2025", 51: "2025"})[:52], X[:52]))
    state = json.loads(Path("s").read_text())
    del state["seen"][""]["laps"][0][4]
    Path("s").write_text(json.dumps(state))
    run("--state s", log(MINUTES[52:], X[52:]))
    assert rows_saved() == 240


def test_a_clock_that_was_a_day_ahead_from_the_start_does_not_hide_the_rest():
    run("--state s", log([time.replace("03-01", "03-02") for time in MINUTES[:5]], X[:5]))
    run("--state s", log(MINUTES[5:], X[5:]))
    assert rows_saved() == 240


def test_the_repeated_hour_is_taken_even_if_its_values_repeat():
    for part in slice(120), slice(120, None), slice(None):
        run("--state s", log(TIMES["summer time ends"][part], np.zeros(240)[part]))
    assert rows_saved() == 240


@pytest.mark.parametrize("times", ["summer time ends", "past midnight", "offsets"])
def test_a_clock_that_goes_back_neither_makes_a_silence_nor_hides_one(times):
    table = pd.DataFrame({"time": TIMES[times], "a": NOISE[1], "b": NOISE[2]})
    table.loc[200:, "b"] = table.loc[88:110, "a"] = np.nan
    zone = "--timezone Europe/Berlin" * (times != "past midnight")
    alarms, _ = run(f"--silence 5min {zone}", table.to_csv(index=False))
    assert [(a["kind"], a["change"]) for a in alarms] == [("silence", 88), ("silence", 200)]


def test_chunks_that_overlap_are_taken_once():
    x, monitor = pd.Series(X, ROWS / 10), Monitor()
    for stop in range(30, 241, 5):
        monitor.update(x.iloc[stop - 30 : stop], skip_seen=True)
    assert monitor.rows == 240


def test_an_older_file_is_skipped():
    for rows in slice(100, 200), slice(100):
        run("--state s", log(MINUTES[rows], X[rows]))
    assert rows_saved() == 100


@pytest.mark.parametrize("zone", ["--timezone Europe/Berlin", ""])
@pytest.mark.parametrize("start", [120, 60, 110])
def test_the_repeated_hour_is_taken_once_after_a_restart(zone, start):
    for part in slice(120), slice(start, None), slice(None):
        run(f"--state s {zone}", log(TIMES["summer time ends"][part], X[part]))
    assert rows_saved() == 240


def test_saving_keeps_the_permissions_and_the_link():
    Path("private").mkdir()
    Monitor().save("private/state")
    Path("private/state").chmod(0o600)
    Path("s").symlink_to("private/state")
    run("--state s", log(ROWS))
    assert (Path("s").is_symlink(), Path("s").stat().st_mode & 0o777) == (True, 0o600)
    assert rows_saved() == 240


def test_a_closed_output_is_refused_before_any_alarm_is_lost():
    command = ["sh", "-c", '"$0" -m ratiocpd monitor --state s >&-', sys.executable]
    done = subprocess.run(command, input=log(ROWS), text=True, capture_output=True, check=False)
    assert (done.returncode, Path("s").exists()) == (1, False)
    assert "Standard output is closed" in done.stderr


def test_a_state_with_too_few_names_is_refused():
    Monitor().save("s")
    run("--state s", pd.DataFrame({"a": X, "b": NOISE[1]}).to_csv(index=False))
    Path("s").write_text(json.dumps(json.loads(Path("s").read_text()) | {"names": ["a"]}))
    assert "1 names for 2 channels" in run("--state s", "a,b\n1,2\n", code=1)[1]


FRAME = pd.DataFrame({"time": pd.to_datetime(MINUTES), "x": X})
WHOLE = {
    "parquet": lambda: FRAME.to_parquet("file"),
    "one JSON document": lambda: FRAME.to_json("file", orient="records", date_format="iso"),
    "zip": lambda: FRAME.to_csv("file", index=False, compression="zip"),
    "newest first": lambda: FRAME[::-1].to_csv("file", index=False),
}


@pytest.mark.parametrize("kind", WHOLE)
def test_any_file_that_detect_reads_is_replayed(kind):
    WHOLE[kind]()
    alarms, _ = run("--state s file", "")
    assert [(alarm["position"], alarm["change"]) for alarm in alarms] == expected()
    assert alarms[0]["change_time"] == "2024-03-01T01:20:00"
    assert run("--state s file", "")[0] == []
    if kind != "newest first":
        assert run("", Path("file").read_bytes())[0] == alarms


def test_a_program_gets_the_groups_the_replay_and_the_state_of_the_command():
    table = MIXED.drop(columns="site")
    lines = run("--by sensor --state s", table[:300].to_csv(index=False))[0]
    monitor = Monitor.load("s")
    assert (monitor.rows, monitor.groups, monitor.channels) == (300, ["a", "b", "late"], ("x",))
    alarms = monitor.update(table[200:500], skip_seen=True)
    Path("file").write_text(table.to_csv(index=False))
    alarms += [alarm for lot in monitor.follow("file", skip_seen=True) for alarm in lot]
    whole = Monitor(by="sensor").update(table)
    assert alarms == whole[len(lines) :] != []
    assert [line["group"] for line in lines] == [alarm.group for alarm in whole[: len(lines)]]


def test_a_state_is_replaced_only_once_its_alarms_are_out():
    monitor = Monitor()
    monitor.save("s")
    monitor.update(X)
    with pytest.raises(ZeroDivisionError), monitor.saving("s"):
        _ = 1 / 0
    assert (rows_saved(), list(Path().iterdir())) == (0, [Path("s")])


def test_without_times_every_row_is_new():
    for _ in range(2):
        _, said = run("--state s", "1\n2\n")
    assert "every row counts as new" in said
    assert rows_saved() == 4


@pytest.mark.parametrize("state", ["monitor-state.json", "monitor-state-2.json"])
def test_a_state_of_an_older_format_knows_its_last_time(state):
    shutil.copy(RELEASED / state, "s")
    (alarm,), _ = run("--state s", (RELEASED / "step.csv").read_text())
    assert (alarm["change"], rows_saved()) == (pytest.approx(80, abs=1), 160)
    assert Monitor.load("s").min_effect == (2 if "2" in state else 0)


def test_a_state_of_format_3_goes_on_with_its_groups_and_its_dead_channel():
    shutil.copy(RELEASED / "monitor-state-3.json", "s")
    (alarm,), said = run("--state s --by site", (RELEASED / "sites.csv").read_text())
    assert (alarm["group"], alarm["channels"], alarm["change"]) == ("north", ["level"], 80)
    assert alarm["change_time"] == "2024-03-21"
    assert (Monitor.load("s").rows, "has had no value" in said) == (320, False)


def test_json_keys_may_die_and_appear():
    records = [
        {"t": i} | {"a": a} | ({"b": b} if i < 30 else {}) | ({"c": c} if i >= 20 else {})
        for i, (a, b, c) in enumerate(zip(NOISE[1], NOISE[2], X, strict=True))
    ]
    lines = [json.dumps(record) + "\n" for record in records]
    first, said = run("--state s", "".join(lines[:120]))
    assert "Warning: Channel 'b' has had no value from position 30" in said
    alarms = first + run("--state s", "".join(lines[100:]))[0]
    assert [(a["change"], a["channels"]) for a in alarms] == [(80, ["c"]), (170, ["c"])]
    assert alarms == run("", "".join(lines))[0]


def test_a_kill_leaves_a_whole_state_and_no_pile_of_files():
    command = [sys.executable, "-m", "ratiocpd", "monitor", "--state", "s"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdin.write(log(ROWS[:120], X[:120]).encode())
        process.stdin.flush()
        assert json.loads(process.stdout.readline())["change"] == 80
        while not rows_saved():
            pass
        process.kill()
    Path(f".partial-{process.pid}-s").write_text("half")
    assert [alarm["change"] for alarm in run("--state s", log(ROWS))[0]] == [170]
    assert list(Path().iterdir()) == [Path("s")]


def test_work_that_falls_due_is_done_while_no_input_comes():
    reading, writing = os.pipe()
    waits = [0.01, 0.01]

    def attend():
        if not waits:
            os.write(writing, b"row")
        return waits.pop() if waits else None

    with os.fdopen(reading, "rb") as source:
        assert Interruptible(source, 100, attend).read(100) == b"row"
    os.close(writing)


SERIES = {"a": X, "b": 50 + NOISE[1] + 7 * (ROWS >= 120), "late": -X[60:]}
LONG = pd.concat(
    pd.DataFrame({"time": ROWS[-len(x) :], "site": "n", "sensor": name, "x": x})
    for name, x in SERIES.items()
)
MIXED = LONG.sort_values("time", kind="stable")


@pytest.mark.parametrize("table", [LONG, MIXED], ids=["blocks", "mixed"])
def test_each_group_has_its_own_monitor_and_last_time(table):
    assert "--by sensor" in run("", table.to_csv(index=False), code=1)[1]
    texts = (table[:stop].to_csv(index=False) for stop in (300, None))
    alarms = [alarm for text in texts for alarm in run("--by sensor --state s", text)[0]]
    for name, x in SERIES.items():
        found = [(a["position"], a["change"]) for a in alarms if a["group"] == name]
        assert found == [(a.position, a.change) for a in Monitor().update(x)] != []
    assert list(alarms[0])[-3:] == ["group", "percent", "ends"]
    assert "saved with --by 'sensor'" in run("--state s", log(ROWS), code=1)[1]


def test_a_refused_stream_raises_no_alarm_and_spoils_no_state():
    text = MIXED.to_json(orient="records", lines=True)
    assert run("--state s", text, code=1)[0] == []
    assert run("--state s --by site --by sensor", text)[0][0]["group"] == ["n", "a"]
    assert "--by site --by sensor" in run("--by site", text, code=1)[1]
    run("--by none", text)


def test_a_bad_group_costs_no_other():
    bad = "".join(f"{i},n,bad,1.2.3\n" for i in range(1100))
    alarms, said = run("--by sensor", MIXED.to_csv(index=False) + bad)
    assert [alarm["change"] for alarm in alarms] == [80, 20, 120, 170, 110]
    assert "1,100 bad lines" in said


def test_the_promise_over_all_groups_is_shared_among_them():
    noise = np.random.default_rng(0).normal(size=(4, 200))
    table = pd.DataFrame(noise).melt(ignore_index=False, var_name="time", value_name="x")
    text = table.to_csv(index_label="sensor")
    alarms, _ = run("--by sensor --overall --false-alarm-every 100", text)
    assert len(alarms) <= 2
    assert alarms == run("--by sensor --false-alarm-every 400", text)[0]


def test_a_group_that_stops_is_reported():
    text = "time,sensor,x\n" + "".join(
        f"{i},{name},1\n" for i in range(40) for name in "ab"[: 1 + (i < 9)]
    )
    assert "the group 'b' has had no row since 8." in run("--by sensor", text)[1]


def test_groups_have_a_limit():
    text = "id,x\n" + "".join(f"g{i},1\n" for i in range(10_001))
    assert "limit of 10,000 groups" in run("--by id", text, code=1)[1]
