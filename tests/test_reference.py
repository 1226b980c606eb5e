"""The committed reference tables, against the configs and the page that quotes them."""

import re

import pandas as pd
import pytest
import yaml
from runs import ROOT, plan

from ratiocpd._workflow.benchmarks.measures import by_collection
from ratiocpd._workflow.benchmarks.summary import best_peers, intervals_sentence, summary_tables
from ratiocpd._workflow.tsv import read_tsv

REFERENCE = ROOT / "results/reference"
PAGE = (ROOT / "docs/paper.md").read_text("utf-8")
STARS = re.search(r"stars=\[(.*?)\]", PAGE)[1].split(",")
FULL = yaml.safe_load((ROOT / "config/paper.yaml").read_text()) | {"stars": STARS}


def read(name):
    return pd.read_csv(REFERENCE / name, sep="\t")


@pytest.mark.parametrize(("folder", "config"), [("default", {}), (".", FULL)])
def test_the_reference_has_every_curve_of_its_run_in_order(folder, config):
    # `verify` passes over a model that the reference lacks.
    tasks = plan(**config).evaluated
    curves = [[task.source.dataset, task.model_id, task.source.name, task.seed] for task in tasks]
    rows, cells = read(f"{folder}/auc_by_series.tsv"), read(f"{folder}/auc.tsv")
    assert rows[["dataset", "model", "series", "seed"]].to_numpy().tolist() == curves
    means = rows.groupby(["dataset", "model"], sort=False).auc.mean()
    assert list(means.index) == list(zip(cells.dataset, cells.model, strict=True))
    assert cells["mean"].tolist() == pytest.approx(means.tolist(), abs=1e-4)


def test_the_page_shows_every_cell_of_the_full_run():
    for model, cells in read("auc.tsv").groupby("model"):
        rows = re.findall(rf"^\| {model}(?: \(ours\))? \|(.*)", PAGE, re.MULTILINE)
        shown = [float(number) for number in re.findall(r"[\d.]+", "".join(rows))]
        assert shown == pytest.approx(cells[["mean", "sem"]].to_numpy().ravel(), abs=5.5e-4), model


def benchmark_tables(*names):
    return [read_tsv(REFERENCE / f"benchmarks/{name}.tsv") for name in names]


def test_the_page_of_benchmarks_quotes_the_reference():
    tables = benchmark_tables("by_collection", "false_alarms", "power")
    page = " ".join((ROOT / "docs/benchmarks.md").read_text("utf-8").split())
    summary, linked = summary_tables(*tables), ("F1", "Best settings", "CPU seconds")
    quoted = [text for title, text in summary.items() if title not in linked]
    quoted.append(intervals_sentence(tables[-1]))
    assert len(quoted) == 6
    assert not [text for text in quoted if " ".join(text.split()) not in page]


def test_the_readme_shows_the_best_peer_in_each_row():
    """A row's first cell names its collection in backticks."""
    (table,) = benchmark_tables("by_collection")
    cells, peers = table.set_index(["collection", "tool"]), best_peers(table)
    readme = (ROOT / "README.md").read_text("utf-8")
    header = r"(?m)^\|.*\| ratiocpd \| best other tool \| reporting nothing \|\n.*\n"
    for row in re.search(rf"{header}((?:\|.*\n)+)", readme)[1].splitlines():
        title, *shown = row.strip("| ").split(" | ")
        name = re.search(r"`(.*?)`", title)[1]
        peer = peers.loc[name]
        measure, style = ("covering", "{:.2f}") if peer.marked else ("with_a_change", "{:.0%}")
        ours, theirs, nothing = (
            style.format(cells[measure][name, tool]) for tool in ("ratiocpd", peer.tool, "nothing")
        )
        assert shown == [ours, f"{theirs} ({peer.tool})", nothing]


def test_the_means_of_the_reference_are_those_of_its_series():
    series, totals = benchmark_tables("by_series", "by_collection")
    again = by_collection(series.fillna({"note": ""}))
    pd.testing.assert_frame_equal(again, totals, check_dtype=False, rtol=1e-4, atol=1e-5)
