"""Tables as text, Markdown, LaTeX, HTML and CSV. No text from a row is ever read as markup."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Sequence
from html import escape
from typing import Any

from cegis.bench.cells import text
from cegis.bench.rows import Row
from cegis.bench.tables import Table
from cegis.formats.latex import greek

# An underscore between letters or digits is no emphasis, so names stay readable in the source.
_MARKDOWN = re.compile(r"[\\`*\[\]<>|&~$#]|(?<![^\W_])_|_(?![^\W_])")
_LATEX = {
    **{special: f"\\{special}" for special in "&%$#_{}"},
    **{symbol: f"${symbol}$" for symbol in "<>|"},
    **{symbol: f"{{{symbol}}}" for symbol in "[]*"},  # After \\ they would be its argument.
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "–": "--",
}
_CSV_FIELDS = (
    *("problem", "method", "seed", "verdict", "failure", "learner", "verifier", "conditions"),
    *("beta", "degree", "rounds", "seconds", "wall_seconds", "cpu_seconds", "recheck_seconds"),
    *(f"stages.{stage}" for stage in ("simulating", "learning", "verifying", "checking")),
    *("peak_mb", "share", "reach_time_bound", "certificate", "reason", "constraint_set"),
)


def one_line(words: str) -> str:
    return "".join(c if c.isprintable() else " " for c in words)


def aligned(table: Table) -> str:
    """For a terminal."""
    lines = [[*map(one_line, line)] for line in (table.header, *table.lines)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "".join("  ".join(map(str.ljust, line, widths)).rstrip() + "\n" for line in lines)


def markdown_text(words: str) -> str:
    return _MARKDOWN.sub(r"\\\g<0>", one_line(words))


def markdown(table: Table) -> str:
    rule = ["---" if i < table.words else "---:" for i in range(len(table.header))]
    header, *lines = ([*map(markdown_text, line)] for line in (table.header, *table.lines))
    return "".join(f"| {' | '.join(line)} |\n" for line in (header, rule, *lines))


def latex_text(words: str) -> str:
    return "".join(map(_latex_character, one_line(words)))


def _latex_character(character: str) -> str:
    if command := greek(character):
        return f"${command}$"
    return _LATEX.get(character, character)


def latex_comment(words: str) -> str:
    return f"% {latex_text(words)}\n"


def latex(table: Table) -> str:
    """A tabular that needs no package."""
    columns = "l" * table.words + "r" * (len(table.header) - table.words)
    header, *lines = (
        " & ".join(map(latex_text, line)) + r" \\" for line in (table.header, *table.lines)
    )
    body = [r"\hline", header, r"\hline", *lines, r"\hline"]
    return "\n".join([rf"\begin{{tabular}}{{{columns}}}", *body, r"\end{tabular}", ""])


def html(table: Table) -> str:
    def line(tag: str, entries: Sequence[str]) -> str:
        kinds = ["words"] * table.words + ["number"] * (len(entries) - table.words)
        parts = (
            f'<{tag} class="{kind}">{escape(entry)}</{tag}>'
            for kind, entry in zip(kinds, entries, strict=True)
        )
        return f"<tr>{''.join(parts)}</tr>\n"

    body = "".join(line("td", each) for each in table.lines)
    return f"<table>\n<thead>{line('th', table.header)}</thead>\n<tbody>\n{body}</tbody></table>"


def spreadsheet(rows: Sequence[Row], columns: Sequence[str] = ()) -> str:
    """CSV with a line for each run, and numbers in full."""
    fields = list(dict.fromkeys([*_CSV_FIELDS, *columns]))
    named = (Row({**row.fields, "constraint_set": row.constraint_set}) for row in rows)
    stream = io.StringIO()
    writer = csv.writer(stream)
    writer.writerow(map(_csv_value, fields))
    writer.writerows([_csv_value(row.get(field)) for field in fields] for row in named)
    return stream.getvalue()


def _csv_value(value: Any) -> Any:
    if value is None or type(value) in (int, float):
        return value
    words = one_line(text(value))
    # A spreadsheet program would evaluate text that begins like a formula.
    return f"'{words}" if words.lstrip().startswith(("=", "+", "-", "@")) else words
