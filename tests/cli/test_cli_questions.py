"""The narrower questions on the command line."""

import html
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import questions
from terminal import invoke

CHECK = "--by benchmark --label commit --direction up --min-change 5% --since 2025-01-15 --newest"
CHECK += " --skip-short -j 1"
NAMES = ["a|b", "<img src=x>", "@all", "[x](https://a.b)", "*x*", "=1+1", "run #1", "0", "www.a.b"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    questions.timings(np.random.default_rng(0)).to_csv("a.csv", index=False)


def run(arguments, code=0):
    result = invoke(arguments)
    assert result.exit_code == code, result.output
    return result


def answer(shared, name, options=""):
    file = shared / "inputs/questions" / name
    return json.loads(run(["detect", str(file), "-f", "json", *options.split()]).stdout)


def test_the_shared_timings_name_their_commits(shared):
    result = answer(shared, "timings.csv", CHECK)
    assert [one["groups"] for one in result["incidents"]] == [["parse", "render"], ["load"]]
    assert result["incidents"][0]["label"] == "b7103ca278"
    assert result["changes"][-1]["kind"] == "newest" and not result["errors"]


@pytest.mark.parametrize(
    ("name", "options", "positions", "sides"),
    [
        ("conversions.csv", "--total visits", [16], (0.05, 0.04)),
        ("heading.csv", "--angle degrees", [400], (350, 10)),
        ("incidents.csv", "", [120], (1 / 3, 1 / 10)),
        ("drivers.csv", "--given load --given ambient --given speed", [200, 360], (-1, 2)),
    ],
)
def test_the_other_shared_files_get_their_answers(shared, name, options, positions, sides):
    changes = answer(shared, name, options)["changes"]
    assert [change["position"] for change in changes] == pytest.approx(positions, abs=2)
    assert (changes[0]["before"], changes[0]["after"]) == pytest.approx(sides, rel=0.15)


def test_a_check_fails_until_its_changes_are_accepted():
    for output in "csv", "json":
        found = run(f"detect a.csv {CHECK} --fail-on-change -f {output}", code=3)
        Path("known").write_text(found.stdout)
        assert "accepted" in run(f"detect a.csv {CHECK} --fail-on-change --accept known").stderr
    Path("known").write_text("# known\nBenchmark,Commit\nparse,c080\n")
    assert "render" in run(f"detect a.csv {CHECK} --accept known").stdout
    Path("known").write_text("c080  # a new parser\n\nc999\n")
    result = run(f"detect a.csv {CHECK} --accept known -f csv")
    assert result.stdout.splitlines()[1].endswith(",load,c119") and "'c999'" in result.stderr


def test_names_stay_text_in_markdown_and_can_be_accepted():
    ms = np.random.default_rng(0).normal(np.repeat([10, 15], 12), 0.1)
    pulls = [f"#{i}" for i in range(24)]
    parts = (pd.DataFrame({"ms": ms, "name": name, "pull": pulls}) for name in NAMES)
    pd.concat(parts).to_csv("b.csv", index=False)
    command = "detect b.csv --by name --label pull -j 1"
    _, _, row = run(f"{command} -f markdown").stdout.splitlines()
    label, groups, percents, *_ = row.strip("| ").split(" | ")
    assert not re.search(r"[|@*\[]|<(?!/?code>|br>)", groups) and "+50%" in percents
    shown = [html.unescape(re.sub("</?code>", "", cell)) for cell in [label, *groups.split("<br>")]]
    assert shown == ["#12", *NAMES]
    for known in run(f"{command} -f csv").stdout, "#12 # on purpose\n":
        Path("known").write_text(known)
        run(f"{command} --accept known --fail-on-change")


def test_explain_weighs_a_commit_in_each_group_and_makes_no_incident():
    result = run(f"detect a.csv {CHECK} --explain c080 -f json")
    output = json.loads(result.stdout)
    sure = {change["group"] for change in output["changes"] if change["p_value"] < 0.001}
    assert (sure, len(output["changes"]), output["incidents"]) == ({"parse", "render"}, 6, [])
    assert "Group 'new': Could not weigh c080" in result.stderr
    assert "--explain must be" in run(f"detect a.csv {CHECK} --explain soon", code=1).stderr


def test_a_first_run_with_one_row_passes():
    Path("b.csv").write_text("date,ms\n2025-02-01,3.5\n")
    assert "Skipped" in run("detect b.csv --skip-short --since 2025-01-15 --newest").stderr


def test_a_plot_says_what_it_shows():
    questions.conversions(np.random.default_rng(0)).to_csv("b.csv", index=False)
    run("detect b.csv --total visits --plot b.html")
    assert "orders out of visits" in Path("b.html").read_text()


def test_help_has_sections_and_starts_with_a_first_run():
    first, rest = run("detect --help").stdout.split("Which changes count:")
    assert "--plot" in first and "--by" in first and "--given" not in first
    assert rest.index("--since") < rest.index("What the numbers are:") < rest.index("--given")


def test_a_driver_that_holds_dates_is_refused_with_the_columns_that_would_do():
    days = pd.date_range("2024-01-01", periods=20)
    pd.DataFrame({"day": days, "x": np.arange(20) % 3, "y": 1.5}).to_csv("b.csv", index=False)
    message = run("detect b.csv --given day", code=1).stderr
    assert "holds dates, not numbers. Name any of 'x', 'y' in its place." in message
