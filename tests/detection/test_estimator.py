"""The estimator, alone and among scikit-learn's."""

import inspect
import subprocess
import sys

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.validation import check_is_fitted

from ratiocpd import Detector, InputError, detect

SEGMENTS = np.repeat([0, 1, 2], 100)
X = np.random.default_rng(0).normal(size=(300, 2)) + 6 * SEGMENTS[:, None] % 12


def test_it_numbers_the_segments_in_a_pipeline():
    pipeline = clone(make_pipeline(StandardScaler(), Detector(0.01)))
    assert pipeline.set_params(detector__min_size=20).fit_predict(X).tolist() == SEGMENTS.tolist()
    check_is_fitted(pipeline)
    assert pipeline[-1].change_points_.tolist() == pipeline[-1].changes_.positions == [100, 200]
    assert repr(pipeline[-1]) == "Detector(false_alarm=0.01, min_size=20)"
    assert pipeline._repr_html_()


def test_parameters():
    detector = Detector(period=np.array([7, 24])).set_params(model__C=2, model=LogisticRegression())
    assert clone(detector).get_params()["model__C"] == 2 and "period=" in repr(detector)
    with pytest.raises(InputError, match="windw"):
        detector.set_params(windw=3)


def test_the_parameters_are_those_of_detect():
    options = list(inspect.signature(detect).parameters.values())[1:]
    assert {(o.name, o.default) for o in options} <= set(Detector().get_params().items())


def test_making_one_loads_no_heavy_library():
    code = "import ratiocpd, sys; ratiocpd.Detector()"
    code += "; assert not {'sklearn', 'pandas'} & {*sys.modules}"
    subprocess.run([sys.executable, "-c", code], check=True)
