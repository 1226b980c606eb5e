"""The name under which tree models that an earlier release fitted and pickled find their code."""

from ratiocpd.models._trees.reference import _predict

__all__ = ["_predict"]
