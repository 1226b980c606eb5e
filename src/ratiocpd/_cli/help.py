"""Help that lists the options by their purpose."""

from typing import Any

from typer.core import TyperCommand

# Each heading with the parameters under it. A command shows those that it has, and the rest first.
_SECTIONS = {
    "Which changes count": (
        "direction min_change min_effect since label accept newest skip_short fail_on_change "
        "silence"
    ),
    "What the numbers are": "given total angle period band noise",
    "The search": "false_alarm overall min_size n_changes window model settings seed n_jobs",
    "More results": "events explain",
    "Reading the file": (
        "sheet header encoding delimiter decimal missing date_order time_format timezone strict"
    ),
}
_SECTION_OF = {name: title for title, names in _SECTIONS.items() for name in names.split()}
_FIRST = "Options"


class Sectioned(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[Any]] = {title: [] for title in ("Arguments", _FIRST, *_SECTIONS)}
        for parameter in self.get_params(ctx):
            title = _SECTION_OF.get(parameter.name or "", _FIRST)
            if self.name == "score" and title == "The search":  # there, those are the main ones
                title = _FIRST
            if parameter.param_type_name == "argument":
                title = "Arguments"
            if record := parameter.get_help_record(ctx):
                sections[title].append(record)
        for title, records in sections.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records)
