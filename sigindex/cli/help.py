"""Lays out a command's `--help`: the options for every day first, and no Python types."""

import re
from typing import Any

_METHOD = ("--detector", "--encoder", "--rerank", "--ocr", "--metric", "--method", "--candidates", "--exact")
_SECTIONS = {
    "Arguments": (),
    "Options": (),
    "Choosing a method": _METHOD,
    "Locked, slow and very large files": ("--password-file", "--timeout", "--max-"),
}
# Typer's note on the numbers that an option takes: [x>=1], or after a default, "; 0<=x<=65535".
_RANGE = re.compile(r"\s*\[x>=\d+\]$|; (\d+<=)?x[<>]=\d+(?=\]$)")


class Sectioned:
    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {title: [] for title in _SECTIONS}
        for parameter in ctx.command.get_params(ctx):
            term, text = parameter.get_help_record(ctx)
            if parameter.param_type_name == "argument":
                title, term = "Arguments", parameter.metavar
            else:
                title = next((t for t, flags in _SECTIONS.items() if term.startswith(flags)), "Options")
            sections[title].append((term, _RANGE.sub("", text)))
        for title, entries in sections.items():
            if entries:
                with formatter.section(title):
                    formatter.write_dl(entries)
