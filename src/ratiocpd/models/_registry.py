"""Models by name."""

from typing import Any

from ratiocpd import models

MODELS: dict[str, Any] = {
    "rulsif": models.RuLSIF,
    "rulsif-fine": models.RuLSIFFine,
    "gbdt-rulsif": models.GBDTRuLSIF,
    "nn-rulsif": models.NNRuLSIF,
    "nn": models.NN,
    "gbdt": models.GBDT,
    "scan": models.Scan,
}
