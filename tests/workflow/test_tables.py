"""From curves to the tables, in each format."""

import numpy as np
import pandas as pd
import pytest
from runs import plan
from scipy.stats import ttest_rel

from ratiocpd._workflow import tables
from ratiocpd._workflow.cookbook import facts_of
from ratiocpd._workflow.curves import Curve
from ratiocpd._workflow.delay import delays
from ratiocpd._workflow.figures import draw_roc
from ratiocpd.models._registry import MODELS

POSITIONS = np.array([0, 1, 5000, 5001])
SCORES = {1.0: [1, 2, 3, 4], 0.75: [1, 3, 2, 4], 0.5: [2, 3, 1, 4], None: [1, np.nan, 3, 4]}


def curves(aucs, changes=(5000,), **config):
    tasks = plan(**{"datasets": ["dataset1"], "models": ["gbdt"]} | config).evaluated
    return [
        Curve(facts_of(task), POSITIONS, np.array(SCORES[auc], dtype=float), changes)
        for task, auc in zip(tasks, aucs, strict=True)
    ]


@pytest.fixture
def write(tmp_path):
    def write(curves):
        tables.write_tables(curves, tmp_path)
        texts = {f.name.replace(".", "_"): f.read_text("utf-8") for f in tmp_path.iterdir()}
        short = {"auc": "auc_tsv", "by_series": "auc_by_series_tsv", "summary": "summary_txt"}
        return texts | {name: texts[key] for name, key in short.items()}

    return write


def test_a_cell_is_the_mean_and_error_over_series_beside_the_papers_value(write):
    written = write(curves([1.0, 0.75, 0.5]))
    assert written["auc"].splitlines()[1] == "dataset1\tgbdt\t0.7500\t0.1443\t3\t0.9600"
    for name in ("synthetic_md", "synthetic_tex", "summary"):
        text = written[name].replace(r"$\pm$", "±")
        assert all(part in text for part in ("(n=3)", "0.750 ± 0.144", "0.960 ± 0.001"))
    assert "no real dataset" in written["real_md"]


def test_model_seeds_are_averaged_within_a_series_first(write):
    datasets = [{"id": "dataset1", "seeds": [0, 1], "model_seeds": [5, 6]}]
    written = write(curves([1.0, 1.0, 0.5, 0.5], datasets=datasets))
    assert "\t0.7500\t0.2500\t2\t" in written["auc"]


def test_the_papers_value_stands_only_beside_its_own_settings(write, tmp_path):
    models = [
        {"id": "engine", "model": "gbdt", "params": {"engine": "xgboost"}},
        {"id": "gbdt", "params": {"max_depth": 2}},
        "sklearn.naive_bayes.GaussianNB",
    ]
    write(curves([1.0] * 3, models=models, seeds=[0]))
    assert pd.read_csv(tmp_path / "auc.tsv", sep="\t").paper.notna().tolist() == [
        True,
        False,
        False,
    ]


def test_models_that_the_paper_lacks_are_marked_except_in_tsv(write):
    written = write(curves([1.0] * len(MODELS), models=list(MODELS), seeds=[0]))
    for name in ("synthetic_md", "synthetic_tex", "summary"):
        assert written[name].count("(ours)") == len(MODELS) - 5
        assert "scan (ours)" in written[name]
        assert "rulsif-fine (ours)" in written[name]
    assert "ours" not in written["auc"] + written["by_series"] + written["synthetic_tsv"]


def test_an_undefined_auc_is_left_out_and_named_in_every_format(write):
    written = write(curves([1.0, 1.0, None, 1.0, 0.5, 1.0], models=["gbdt", "nn"]))
    assert "gbdt\t0.7500\t0.2500\t2\t" in written["auc"]
    assert "seed1\t1\t\t4\tsome scores are not finite" in written["by_series"]
    for name in ("synthetic_md", "synthetic_tex", "summary"):
        assert "0.250 (n=2)" in written[name]
        assert "AUC undefined: dataset1/seed1 for gbdt" in written[name]


@pytest.mark.parametrize(("changes", "note"), [((), "no change"), ((0, 5000), "every scored")])
def test_a_cell_with_no_defined_auc_says_so(changes, note, write, tmp_path):
    undefined = curves([1.0] * 3, changes)
    written = write(undefined)
    assert "gbdt\t\t\t0\t" in written["auc"]
    assert "gbdt     undefined" in written["summary"]
    assert note in written["summary"]
    draw_roc(undefined, tmp_path / "roc.png")
    assert (tmp_path / "roc.png").exists()


def test_names_stay_text_in_latex_and_markdown(write):
    written = write(curves([1.0], models=[{"id": "a_b_", "model": "gbdt"}], seeds=[0]))
    assert r"a\_b\_ &" in written["synthetic_tex"]
    assert r"| a\_b\_ " in written["synthetic_md"]


def test_even_a_name_that_the_schema_refuses_would_stay_text(write):
    (curve,) = curves([1.0], seeds=[0])
    object.__setattr__(curve.facts, "label", r"\input{x}%$<b>|")
    written = write([curve])
    assert r"\textbackslash{}input\{x\}\%\$" in written["synthetic_tex"]
    assert r"\<b\>\|" in written["synthetic_md"]


def test_a_sweep_has_a_row_for_each_combination_and_its_values_at_the_end(write, tmp_path):
    sweep = {"max_depth": [2, 6], "window": [100, 500]}
    models = [{"id": "trees", "model": "gbdt", "sweep": sweep}, "scan"]
    written = write(curves([1.0] * 5, models=models, seeds=[0]))
    table = pd.read_csv(tmp_path / "auc.tsv", sep="\t")
    assert list(table.columns[5:]) == ["paper", "max_depth", "window"]
    assert table.iloc[:4, 6:].to_numpy().tolist() == [[2, 100], [2, 500], [6, 100], [6, 500]]
    assert table.model[0] == "trees.max_depth-2.window-100"
    assert table.paper.isna().all()
    assert "different labels" in written["summary"]
    assert written["comparison_tsv"].count("the windows differ") == 6


def test_a_pair_of_models_gets_the_interval_of_a_paired_t_test(write, tmp_path):
    first, second = [1.0, 0.75, 1.0, 0.5, None], [0.5, 0.75, 0.75, 0.5, 1.0]
    aucs = [auc for pair in zip(first, second, strict=True) for auc in pair]
    write(curves(aucs, models=["gbdt", "nn"], seeds=list(range(5))))
    (row,) = pd.read_csv(tmp_path / "comparison.tsv", sep="\t").itertuples()
    assert (row.model, row.other, row.series, row.difference) == ("gbdt", "nn", 4, 0.1875)
    expected = ttest_rel(first[:4], second[:4]).confidence_interval()
    assert (row.low, row.high) == pytest.approx(expected, abs=1e-4)


def test_the_delay_on_a_ramp_is_where_it_passes_the_threshold():
    """Without a change, the scores are spread evenly from 0 to 1. After one, they rise by 0.01 a
    sample, or stay at 0. The first change comes before any score."""
    (task,) = plan(datasets=["dataset1"], models=["gbdt"], seeds=[0], window=100, step=1).evaluated
    positions = np.arange(300, 10_700)
    scores = np.zeros(len(positions))
    scores[:10_000], scores[10_000:10_200] = np.arange(10_000) / 10_000, np.arange(200) / 100
    table = delays([Curve(facts_of(task), positions, scores, (50, 10_300, 10_500))])
    assert list(table.false_alarm_rate[[0, 4, 9]]) == [0, 0.01, 0.5]
    assert list(table.threshold[[0, 4, 9]]) == [0.9999, 0.9899, 0.4999]
    assert list(table.delay[[0, 4, 9]]) == [100, 99, 50]
    assert set(zip(table.changes, table.detected, strict=True)) == {(2, 0.5)}
    assert list(table.capped_delay) == list((table.delay + 200) / 2)
