"""`--by` on the command line."""

import csv
import io
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from terminal import invoke

STEPS = {"007": 30, "=1+1": 40, "../<b>\x1b[0m": 50}
HOURS = pd.date_range("2024-03-01", periods=80, freq="h")


def rows_of(name, at, length=80):
    values = np.random.default_rng(at).normal(size=80).round(2) + 9 * (np.arange(80) >= at)
    return pd.DataFrame({"time": HOURS, "sensor": name, "value": values})[:length]


def write(name, *more):
    parts = [*(rows_of(*item) for item in STEPS.items()), *more]
    pd.concat(parts).sort_values("time", kind="stable").to_csv(name, index=False)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("a.csv")


def run(arguments, code=0):
    result = invoke(arguments)
    assert result.exit_code == code, result.output
    return result


def test_each_format_names_the_group_as_text():
    result = json.loads(run("detect a.csv --by sensor -f json").stdout)
    assert {change["group"]: change["position"] for change in result["changes"]} == STEPS
    assert (result["input"]["by"], result["input"]["rows"], result["errors"]) == (
        ["sensor"],
        240,
        [],
    )
    rows = list(csv.reader(io.StringIO(run("detect a.csv --by sensor -f csv").stdout)))
    assert [row[-1] for row in rows] == ["group", "007", "'=1+1", r"../<b>\x1b[0m"]
    table = run("detect a.csv --by sensor --fail-on-change", code=3)
    assert table.stdout.splitlines()[1].split()[:4] == ["007", "30", "2024-03-02", "06:00:00"]
    assert "\x1b" not in table.stdout + table.stderr


def test_the_output_for_one_series_has_no_group():
    rows_of("a", 30).to_csv("b.csv", index=False)
    for output in "table", "csv", "json":
        assert "group" not in run(f"detect b.csv -f {output}").stdout


def test_several_columns_make_one_key():
    parts = [rows_of(a, 30).assign(site=b) for a, b in (("a|b", "c"), ("a", "b|c"))]
    pd.concat(parts).to_csv("b.csv", index=False)
    command = "detect b.csv --by sensor --by site -f"
    changes = json.loads(run(f"{command} json").stdout)["changes"]
    assert [change["group"] for change in changes] == [["a|b", "c"], ["a", "b|c"]]
    rows = csv.DictReader(io.StringIO(run(f"{command} csv").stdout))
    assert [row["group"] for row in rows] == ['"a|b"|c', 'a|"b|c"']


def test_overall_multiplies_the_p_values():
    each, overall = (
        json.loads(run(f"detect a.csv --by sensor -f json {flag}").stdout)
        for flag in ("", "--overall")
    )
    assert (each["overall"], overall["overall"]) == (False, True)
    expected = [3 * change["p_value"] for change in each["changes"]]
    assert [change["p_value"] for change in overall["changes"]] == pytest.approx(expected, abs=0)


@pytest.mark.parametrize("command", ["detect", "score -m rulsif"])
def test_failed_groups_are_named_briefly_and_cost_no_other(command):
    write("b.csv", *(rows_of(f"short{i}", 0, 2 + i % 5) for i in range(100)))
    result = run(f"{command} b.csv --by sensor -f json --quiet", code=4)
    output = json.loads(result.stdout)
    assert [group["group"] for group in output["groups"]] == list(STEPS)
    assert {error["group"] for error in output["errors"]} == {f"short{i}" for i in range(100)}
    assert "'short0'" in result.stderr
    assert sum(line.startswith("Group") for line in result.stderr.splitlines()) < 10


@pytest.mark.parametrize("command", ["detect", "score -m rulsif"])
def test_the_advice_for_a_stacked_table_works(command):
    advice = re.search(r"--by \w+", run(f"{command} a.csv", code=1).stderr)[0]
    rows = csv.DictReader(io.StringIO(run(f"{command} a.csv {advice} -f csv").stdout))
    assert len({row["group"] for row in rows}) == 3


def test_a_page_holds_every_group_as_text():
    run("detect a.csv --by sensor --plot a.html")
    page = Path("a.html").read_text()
    assert all(name in page for name in ("007", "=1+1"))
    assert "../<b>" not in page
    assert {path.name for path in Path().iterdir()} == {"a.csv", "a.html"}
    assert "Leave out --plot" in run("score a.csv --by sensor --plot b.png", code=1).stderr


def test_events_name_their_group():
    result = run("detect a.csv --by sensor --events")
    assert result.stdout == "No event found.\n"
    assert "Found 3 changes, but no departure" in result.stderr
    dip = rows_of("=dip", 30)
    dip.loc[45:, "value"] -= 9
    write("b.csv", dip)
    command = "detect b.csv --by sensor --events"
    assert run(command).stdout.splitlines()[1].split()[:4] == ["=dip", "30", "45", "15"]
    (row,) = csv.DictReader(io.StringIO(run(f"{command} -f csv").stdout))
    assert list(row.items())[-1] == ("group", "'=dip")
    result = json.loads(run(f"{command} -f json").stdout)
    assert [(event["group"], event["end"]) for event in result["events"]] == [("=dip", 45)]
    assert len(result["changes"]) == 5


def test_the_notes_of_groups_name_flags_and_noise_reaches_each_group():
    walk = np.random.default_rng(1).normal(size=400).cumsum()
    pd.DataFrame({"sensor": "walk", "value": walk}).to_csv("walk.csv", index=False)
    result = run("detect walk.csv --by sensor -f json")
    for said in (result.stderr, " ".join(json.loads(result.stdout)["groups"][0]["notes"])):
        assert "--n-changes 1 reports" in said
        assert "--noise independent" in said
    assert len(run("detect walk.csv --by sensor --noise independent").stdout.splitlines()) > 5
