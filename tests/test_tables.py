"""From curves to the tables, in each format."""

import numpy as np
import pandas as pd
import pytest
from runs import plan

from ratiocpd._workflow import tables
from ratiocpd._workflow.curves import Curve
from ratiocpd._workflow.figures import draw_roc
from ratiocpd.models._registry import MODELS

TRUTH = np.array([False, False, True, True])
SCORES = {1.0: [1, 2, 3, 4], 0.75: [1, 3, 2, 4], 0.5: [2, 3, 1, 4], None: [1, np.nan, 3, 4]}


def curves(aucs, truth=TRUTH, **config):
    tasks = plan(**{"datasets": ["dataset1"], "models": ["gbdt"]} | config).evaluated
    return [
        Curve(task, np.arange(4), np.array(SCORES[auc], dtype=float), truth)
        for task, auc in zip(tasks, aucs, strict=True)
    ]


@pytest.fixture
def write(tmp_path):
    names = [f"{name}_{kind}" for name in ("synthetic", "real") for kind in ("tsv", "md", "tex")]
    targets = {name: tmp_path / name for name in [*names, "auc", "by_series", "summary"]}

    def write(curves):
        tables.write_tables(curves, targets)
        return {name: path.read_text("utf-8") for name, path in targets.items()}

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
    assert pd.read_csv(tmp_path / "auc", sep="\t").paper.notna().tolist() == [True, False, False]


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


@pytest.mark.parametrize(("label", "note"), [(False, "no change"), (True, "every scored")])
def test_a_cell_with_no_defined_auc_says_so(label, note, write, tmp_path):
    undefined = curves([1.0] * 3, truth=np.full(4, label))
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
    object.__setattr__(curve.task, "model_id", r"\input{x}%$<b>|")
    written = write([curve])
    assert r"\textbackslash{}input\{x\}\%\$" in written["synthetic_tex"]
    assert r"\<b\>\|" in written["synthetic_md"]
