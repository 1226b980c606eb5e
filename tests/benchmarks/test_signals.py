"""`detect` and `Monitor` on the kinds of series in benchmarks/signals.py."""

import pytest
from signals import DRAWS, LEAST_PASSES, SIGNALS

from ratiocpd import read


@pytest.mark.parametrize("name", SIGNALS)
def test_most_draws_of_a_kind_get_the_right_answer(name):
    trials = map(SIGNALS[name].trial, range(DRAWS))
    wrong = {seed: found for seed, (is_right, found) in enumerate(trials) if not is_right}
    assert len(wrong) <= DRAWS - LEAST_PASSES, wrong


@pytest.mark.parametrize("name", SIGNALS)
def test_the_example_of_a_kind_gets_the_right_answer(name, shared):
    signal = SIGNALS[name]
    series = read(shared / "inputs" / f"{signal.file}.csv", columns=signal.columns)
    is_right, found = signal.judge(series)
    assert is_right, found
