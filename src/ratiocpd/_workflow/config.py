"""Reading the config and its sheets, and refusing what is wrong in them before any job runs."""

import csv
import io
import json
import re
from collections.abc import Iterable, Mapping
from datetime import date
from difflib import get_close_matches
from functools import partial
from pathlib import Path
from typing import Any

import jsonschema
import yaml

from ratiocpd._core.errors import InputError, check_choice
from ratiocpd._core.files import StrPath

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_WORDS = {"true": True, "false": False, "null": None, "none": None}


def read_yaml(path: StrPath) -> Any:
    return yaml.safe_load(Path(path).read_text(encoding="utf-8"))


def merge(defaults: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """Mappings merge and everything else is replaced, as with Snakemake's --configfile."""
    merged = dict(defaults)
    for key, value in given.items():
        both = isinstance(value, Mapping) and isinstance(merged.get(key), Mapping)
        merged[key] = merge(merged[key], value) if both else value
    return merged


def validated(value: Any, schema: Mapping[str, Any], where: str) -> Any:
    """`value` with numbers restored from text, or an error that names the key at fault."""
    value = _typed(value, schema)
    error = next(jsonschema.Draft202012Validator(schema).iter_errors(value), None)
    if error is None:
        json.dumps(value, default=partial(_refuse, where))
        return value
    place = ": ".join([where, *map(str, error.absolute_path)])
    if error.validator == "additionalProperties":
        for key in error.instance:
            check_choice(f"key in {place},", key, error.schema["properties"])
    problem = (
        f"{error.instance!r} is not allowed" if error.validator == "pattern" else error.message
    )
    raise InputError(f"In {place}: {problem}. {error.schema.get('description', '')}".strip())


def _refuse(where: str, value: Any) -> None:
    raise InputError(f"In {where}: {value} is not a number or text. Put it in quotes.")


def _typed(value: Any, schema: Mapping[str, Any]) -> Any:
    """Sheets and nested --config values arrive as text."""
    kinds = schema.get("type", [])
    if isinstance(value, Mapping):
        return {k: _typed(v, schema.get("properties", {}).get(k, {})) for k, v in value.items()}
    if isinstance(value, list | tuple):
        return [_typed(item, schema.get("items", {})) for item in value]
    if isinstance(value, float) and value.is_integer() and "integer" in kinds:
        return int(value)
    if isinstance(value, date) and "string" in kinds:  # as YAML reads an unquoted 2025-01-15
        return str(value)
    if not isinstance(value, str):
        return value
    if "null" in kinds and value.lower() in ("", "null", "none"):
        return None
    if "string" in kinds:
        return value
    if _NUMBER.fullmatch(value):
        return int(value) if value.lstrip("+-").isdigit() else _typed(float(value), schema)
    return _WORDS.get(value.lower(), value)


def read_sheet(path: StrPath, schema: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The rows of a table with a header, each checked against `schema`."""
    try:
        raw = Path(path).read_bytes()
        text = _decoded(raw)
    except OSError as error:
        raise InputError(f"Cannot read the sheet {path}: {error.strerror}.") from None
    if "\0" in text:
        raise InputError(f"The sheet {path} is not text. Save it as CSV or TSV.")
    delimiter = max("\t,;", key=text.lstrip().partition("\n")[0].count)
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter)
    lines = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    lines = [(number, cells) for number, cells in lines if any(cells)]
    if not lines:
        raise InputError(f"The sheet {path} is empty. It needs a header and a row for each entry.")
    header = [name.lower() for name in lines[0][1]]
    check_unique(f"column in {path}", filter(None, header))
    known = schema["properties"]
    for name in header:
        if name not in known and get_close_matches(name, set(known) - set(header), cutoff=0.8):
            check_choice(f"column in {path},", name, known)  # a typo, not a remark of one's own
    rows = []
    for number, cells in lines[1:]:
        where = f"{path}, line {number}"
        if any(cells[len(header) :]):
            raise InputError(f"In {where}: more cells than the header has. Quote the cell.")
        pairs = zip(header, cells, strict=False)
        filled = {name: cell for name, cell in pairs if cell and name in known}
        rows.append(validated(filled, schema, where))
    return rows


def _decoded(raw: bytes) -> str:
    try:
        return raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeError:
        return raw.decode("cp1252", "replace")  # Excel's plain CSV, in the West


def check_unique(what: str, names: Iterable[str]) -> None:
    seen = set()
    for name in names:
        if name.lower() in seen:  # some file systems ignore case
            raise InputError(f"The {what} {name!r} occurs twice. Remove or rename one.")
        seen.add(name.lower())
