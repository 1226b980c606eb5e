"""Python runs the kernels of `detect` to the same answers as the compiler."""

import os
import pickle
import subprocess
import sys

import numpy as np
import pytest
from scipy.signal import lfilter, sawtooth

from ratiocpd import detect

SEARCH = """
import pickle, sys, ratiocpd
found = [list(ratiocpd.detect(x)) for x in pickle.load(sys.stdin.buffer)]
pickle.dump(found, sys.stdout.buffer)
"""


def interpreted(*arguments, **options):
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    command = [sys.executable, "-W", "error::RuntimeWarning", *arguments]
    return subprocess.run(command, env=environment, capture_output=True, **options)


def test_each_kind_of_change_gets_the_same_answer():
    rows, (a, b) = np.arange(800), np.random.default_rng(0).normal(size=(2, 800))
    is_late, turns = rows >= 450, np.cumsum(0.3 + 0.05 * b)
    series = [
        a + 2 * is_late + 3 * np.sin(2 * np.pi * rows / 24),
        a + np.maximum(rows - 450, 0) / 30,
        a * (1 + 2 * is_late),
        np.where(is_late, lfilter([0.6], [1, -0.8], a), a),
        np.c_[a, np.where(is_late, a, -a) + b / 2],
        sawtooth(turns, np.where(is_late, 0.9, 0.1)) + a / 20,
    ]
    done = interpreted("-c", SEARCH, input=pickle.dumps(series))
    assert done.returncode == 0, done.stderr.decode()
    for x, found in zip(series, pickle.loads(done.stdout), strict=True):
        expected = list(detect(x))
        assert expected
        assert [(c.position, c.kind) for c in found] == [(c.position, c.kind) for c in expected]
        logs = [np.log([c.p_value + 1e-300 for c in changes]) for changes in (found, expected)]
        np.testing.assert_allclose(*logs, rtol=0.01)


@pytest.mark.parametrize("model", ["gbdt", "rulsif"])
def test_a_model_in_vector_code_names_the_variable(model):
    rows = "\n".join(str(row * row % 17) for row in range(300))
    arguments = f"-m ratiocpd score - --model {model} --window 50".split()
    done = interpreted(*arguments, input=rows, text=True)
    assert done.returncode == 1
    assert "Unset NUMBA_DISABLE_JIT" in done.stderr and "Traceback" not in done.stderr
