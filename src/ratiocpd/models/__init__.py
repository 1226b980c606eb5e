"""The models. Pass one to `ratiocpd.score`, or call its `fit` and `predict` on two samples."""

from ratiocpd.models._sklearn import SklearnClassifier

__all__ = ["SklearnClassifier"]
