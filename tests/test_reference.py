"""The committed reference tables, against the configs and the page that quotes them."""

import re

import pandas as pd
import pytest
import yaml
from runs import ROOT, plan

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
