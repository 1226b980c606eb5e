"""A model as text, from which a job builds it."""

import json
import sys
from dataclasses import dataclass
from typing import Any

from ratiocpd.models._base import Model
from ratiocpd.models._loading import build


@dataclass(frozen=True)
class ModelSpec:
    name: str
    params: dict[str, Any]
    metric: str = ""
    folders: tuple[str, ...] = ()  # from which the user's own files are imported

    @property
    def params_json(self) -> str:
        return json.dumps(self.params)

    def build(self) -> Model:
        sys.path.extend(folder for folder in self.folders if folder not in sys.path)
        return build(self.name, self.params, self.metric or None)
