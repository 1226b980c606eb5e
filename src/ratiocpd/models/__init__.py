"""The models. Pass one to `ratiocpd.score`, or call its `fit` and `predict` on two samples."""

from ratiocpd.models._networks import NN, NNRuLSIF
from ratiocpd.models._rulsif import RuLSIF, RuLSIFFine
from ratiocpd.models._scan import Scan
from ratiocpd.models._sklearn import SklearnClassifier
from ratiocpd.models._trees import GBDT, GBDTRuLSIF

__all__ = [
    "GBDT",
    "NN",
    "GBDTRuLSIF",
    "NNRuLSIF",
    "RuLSIF",
    "RuLSIFFine",
    "Scan",
    "SklearnClassifier",
]
