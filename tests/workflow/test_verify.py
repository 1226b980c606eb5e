"""Comparing a run's tables with a reference."""

import math

import pandas as pd
import pytest

from ratiocpd import InputError
from ratiocpd._workflow.verify import verify

REFERENCE = {"gbdt": [0.9, 0.8, 0.7, 0.6], "nn": [0.5, 0.5, 0.5, 0.5]}


@pytest.fixture
def compare(tmp_path):
    def write(name, aucs, windows=100):
        rows = pd.DataFrame(
            {"dataset": "d", "model": model, "series": f"s{i}", "seed": 0, "auc": auc}
            for model, values in aucs.items()
            for i, auc in enumerate(values)
        ).assign(windows=windows)
        cells = rows.groupby(["dataset", "model"]).auc.agg(mean="mean", series="count")
        cells.to_csv(tmp_path / f"{name}.tsv", sep="\t")
        rows.to_csv(tmp_path / f"{name}_by_series.tsv", sep="\t", index=False)
        return tmp_path / f"{name}.tsv", tmp_path / f"{name}_by_series.tsv"

    return lambda run, reference=REFERENCE, **settings: verify(
        *write("run", run, **settings), *write("reference", reference), 0.02
    )


def test_small_differences_pass_and_the_largest_is_reported(compare):
    report = compare(REFERENCE | {"gbdt": [0.915, 0.79, 0.7, 0.6]})
    assert "2 cells over 8 of the run's 8 curves" in report
    assert "0.0150" in report


def test_one_series_beyond_the_tolerance_is_listed_alone(compare):
    with pytest.raises(InputError) as error:
        compare(REFERENCE | {"gbdt": [0.9, 0.83, 0.7, 0.6]})
    assert str(error.value).splitlines()[1:] == [
        "  d gbdt s1: 0.8300, reference 0.8000, tolerance 0.0200"
    ]


def test_a_shift_of_all_series_fails_their_mean(compare):
    with pytest.raises(InputError, match=r"d nn: 0.5150, reference 0.5000, tolerance 0.0100$"):
        compare(REFERENCE | {"nn": [0.515] * 4})


def test_a_part_of_the_reference_is_compared_over_the_shared_series(compare):
    assert "1 cells over 2 of the run's 3 curves" in compare({"gbdt": [0.9, 0.8], "new": [0.1]})


def test_an_undefined_auc_agrees_only_with_an_undefined_one(compare):
    undefined = {"gbdt": [0.9, math.nan]}
    assert "Verified" in compare(undefined, undefined)
    with pytest.raises(InputError, match="d gbdt s1: nan"):
        compare(undefined)


def test_a_run_that_cannot_be_compared_does_not_pass(compare):
    with pytest.raises(InputError, match="shares no series"):
        compare({"new": [0.9]})
    with pytest.raises(InputError, match="other windows"):
        compare(REFERENCE, windows=99)


def test_a_missing_or_foreign_reference_is_named(compare, tmp_path):
    compare(REFERENCE)
    run = tmp_path / "run.tsv", tmp_path / "run_by_series.tsv"
    (tmp_path / "foreign.tsv").write_text("a\tb\n1\t2\n")
    for name in ("absent.tsv", "foreign.tsv"):
        with pytest.raises(InputError, match=rf"{name}.*`reference`"):
            verify(*run, tmp_path / name, tmp_path / name, 0.02)
