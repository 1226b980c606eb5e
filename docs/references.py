"""Write the reference pages from the docstrings and the command line's options: `make docs`.

A docstring is prose, followed by sections such as `Args:` whose lines are indented.
"""

import inspect
import re
import textwrap
from collections.abc import Iterator
from enum import EnumType
from pathlib import Path
from typing import Any, get_args, get_type_hints

import typer

import ratiocpd
from ratiocpd._cli.commands import app
from ratiocpd._cli.help import _SECTION_OF, _SECTIONS

CHAPTERS = {
    "Finding changes": "detect detect_groups Detector Changes Change GroupChanges",
    "Streams": "Monitor Alarm",
    "Files and errors": "read InputError",
    "Score and alarms": "score alarms",
    "Models": "Classifier Regressor RuLSIF RuLSIFFine GBDT GBDTRuLSIF NN NNRuLSIF Scan "
    "SklearnClassifier",
}
RESULTS = ("Changes", "Change", "GroupChanges", "Alarm", "InputError")  # which users never build
PUBLIC = {
    name: getattr(module, name)
    for module in (ratiocpd, ratiocpd.models)
    for name in module.__all__
    if name != "models"
}

_NOTICE = "<!-- `make docs` writes this page from the source. Edit it there. -->"
_LIBRARY = """# Library reference

These names are public, and anything that starts with an underscore may change. The models are in
`ratiocpd.models`, and the rest in `ratiocpd`. [The guide](python.md) has examples."""
_OPTIONS = """# Options of the commands

[The command line](cli.md) describes the commands and their output. Most options are also arguments
of [the library](library.md), whose reference says more about each."""
_SECTION = re.compile(r"^([A-Z][a-z ]+):\n((?: {4}.*\n?)+)", re.MULTILINE)
_ENTRY = re.compile(r"^(\w+(?:, \w+)*): (.*(?:\n {4}.*)*)", re.MULTILINE)


def entries(item: Any, title: str) -> list[str]:
    """The names that one section of a docstring describes."""
    body = dict(_SECTION.findall(inspect.getdoc(item) or "")).get(title, "")
    return [
        name for names, _ in _ENTRY.findall(textwrap.dedent(body)) for name in names.split(", ")
    ]


def library_page() -> Iterator[str]:
    yield _LIBRARY
    shown: list[Any] = []  # An inherited method appears only under the first class that has it.
    for title, names in CHAPTERS.items():
        yield f"## {title}"
        for name in names.split():
            item = PUBLIC[name]
            yield f"### {name}"
            if name not in RESULTS:
                yield f"```py\n{_wrapped(_call(name, item), '    ')}\n```"
            yield from _described(item)
            for member_name, member in _members(item):
                if member not in shown:
                    shown.append(member)
                    is_property = isinstance(member, property)
                    yield f"#### `{member_name if is_property else _call(member_name, member)}`"
                    yield from _described(member)


def options_page() -> Iterator[str]:
    yield _OPTIONS
    commands: Any = typer.main.get_command(app)
    sections: dict[str, dict[tuple[str, str], list[str]]] = {t: {} for t in ("General", *_SECTIONS)}
    for command in ("detect", "monitor", "score"):
        hints = get_type_hints(inspect.unwrap(commands.commands[command].callback))
        for option in commands.commands[command].params:
            if option.param_type_name == "option":
                rows = sections[_SECTION_OF.get(option.name, "General")]
                rows.setdefault(_option_cells(option, hints[option.name]), []).append(command)
    for title, rows in sections.items():
        lines = ["| option | of | meaning |", "| --- | --- | --- |"]
        for (flags, meaning), users in sorted(rows.items()):
            lines.append(f"| {flags} | {'all' if users[2:] else ', '.join(users)} | {meaning} |")
        yield f"## {title}"
        yield "\n".join(lines)


def pages() -> dict[Path, str]:
    blocks = {"library.md": library_page(), "options.md": options_page()}
    folder = Path(__file__).parent
    return {folder / name: "\n\n".join([_NOTICE, *page]) + "\n" for name, page in blocks.items()}


def _members(item: Any) -> Iterator[tuple[str, Any]]:
    """The public methods and properties that the package defines and describes."""
    for base in getattr(item, "__mro__", ()):
        for name, member in vars(base).items() if base.__module__.startswith("ratiocpd") else ():
            function = getattr(member, "__func__", member)
            is_code = isinstance(function, property) or inspect.isfunction(function)
            if is_code and function.__doc__ and not name.startswith("_"):
                yield name, function


def _call(name: str, item: Any) -> str:
    """The signature, without types."""
    parts: list[str] = []
    for p in inspect.signature(item).parameters.values():
        if p.kind is p.KEYWORD_ONLY and "*" not in parts:
            parts.append("*")
        if p.name not in ("self", "cls"):
            default = "" if p.default is p.empty else f"={_literal(p.default)}"
            parts.append("**" * (p.kind is p.VAR_KEYWORD) + p.name + default)
    return f"{name}({', '.join(parts)})"


def _literal(value: Any) -> str:
    if isinstance(value, tuple) and len(value) > 7:
        return f"({value[0]:g}, ..., {value[-1]:g})"
    return repr(value)


def _described(item: Any) -> Iterator[str]:
    text = re.sub(r"docs/([\w-]+\.md)", r"[\1](\1)", inspect.getdoc(item) or "")
    yield _SECTION.split(text)[0].strip()
    for title, body in _SECTION.findall(text):
        if not (found := _ENTRY.findall(textwrap.dedent(body))):
            yield _wrapped(f"**{title}:** {body}")
            continue
        if title != "Args":  # Those follow their signature, and need no heading.
            yield f"**{title}:**"
        items = (f"- `{names.replace(', ', '`, `')}`: {meaning}" for names, meaning in found)
        yield "\n".join(_wrapped(line, "  ") for line in items)


def _option_cells(option: Any, hint: Any) -> tuple[str, str]:
    choices: Any = next((one for one in (hint, *get_args(hint)) if isinstance(one, EnumType)), ())
    value = option.metavar or r"\|".join(choices)
    flags = f"{', '.join([*option.opts, *option.secondary_opts])} {value}".strip()
    meaning = re.sub(r" +\[default: (.*)\]", r" The default is \1.", option.help)
    if option.default is not None and option.default is not False:
        meaning += f" The default is {getattr(option.default, 'value', option.default)}."
    return f"`{flags}`", meaning


def _wrapped(text: str, indent: str = "") -> str:
    words = " ".join(text.split())
    return textwrap.fill(words, 100, subsequent_indent=indent, break_on_hyphens=False)


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, "utf-8")
