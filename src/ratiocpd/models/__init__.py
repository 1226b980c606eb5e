"""The models. Pass one to `ratiocpd.score`, or call its `fit` and `predict` on two samples.

To write one of your own, subclass `Classifier` or `Regressor`.
"""

from ratiocpd.models._base import Classifier, Regressor
from ratiocpd.models._networks import NN, NNRuLSIF
from ratiocpd.models._rulsif import RuLSIF, RuLSIFFine
from ratiocpd.models._scan import Scan
from ratiocpd.models._sklearn import SklearnClassifier
from ratiocpd.models._trees import GBDT, GBDTRuLSIF

__all__ = [
    "GBDT",
    "NN",
    "Classifier",
    "GBDTRuLSIF",
    "NNRuLSIF",
    "Regressor",
    "RuLSIF",
    "RuLSIFFine",
    "Scan",
    "SklearnClassifier",
]
