"""The readable form of any response: the answer, how far to trust it, why, and the plan."""

import sys
from itertools import accumulate
from typing import Any

from rich import box
from rich.console import Console
from rich.padding import Padding
from rich.table import Table as Grid

from headframe.text import listed
from headframe_cli.terminal import printable
from headframe_sdk.results.tables import Cell, Table, has_block_plan, shown, sources_of, totals_of
from headframe_sdk.results.verdict import facts, findings

MAX_ROWS = 30
SHORT_ROWS = 12
"""Of the tables that stand in for a block plan, those after the first are printed only if they are this short."""
MAX_FINDINGS = 10
GUTTER = 3
MIN_COLUMNS = 3
WIDE = 7
"""Past this many columns, a dotted heading takes two lines."""
MIN_WRAPPED = 16
"""With less room than this, a last column of text goes below its table."""
PIPE_WIDTH = 120


def print_summary(response: Any) -> None:
    console = Console(markup=False, emoji=False, highlight=False, width=None if sys.stdout.isatty() else PIPE_WIDTH)
    report = response.report
    console.print(printable(report.summary), style="bold")
    verdict = " | ".join(f"{label}: {value}" for label, value in facts(report).items())
    console.print(verdict, style="green" if report.verified else "red", soft_wrap=True)
    for heading, lines in findings(report).items():
        _heading(console, heading)
        for line in lines[:MAX_FINDINGS]:
            console.print(f"  - {printable(line)}", soft_wrap=True)
        _say_what_is_left_out(console, len(lines) - MAX_FINDINGS, "line")
    if totals := totals_of(response):
        rows: list[list[Cell]] = [[name.removeprefix("totals."), value] for name, value in totals.items()]
        _print_table(console, Table("totals", "", ["", ""], rows))
    printed, named = _tables(response)
    for table in printed:
        _print_table(console, table)
    if named:
        console.print(f"\n--out and --json also give {listed(named, len(named))}.", style="dim")


def _tables(response: Any) -> tuple[list[Table], list[str]]:
    """Return the tables to print, and the names of those to mention."""
    sources = [each for each in sources_of(response) if each.section != "report"]
    summaries = [each for each in sources if not each.section and each.holds_rows]
    if not has_block_plan(sources):
        plan = [each for each in sources if each.section == "plan"]
        return [each.flattened() for each in plan or summaries if each.value], []
    printed = summaries[:1] + [each for each in summaries[1:] if len(each.value) <= SHORT_ROWS]
    tables = [each.flattened() for each in printed]
    names = [each.field.name for each in sources if not each.holds_rows or each.value]
    return tables, [name for name in names if all(name != table.name for table in tables)]


def _heading(console: Console, text: str) -> None:
    console.print(f"\n{text.replace('_', ' ').capitalize()}", style="bold")


def _print_table(console: Console, table: Table) -> None:
    """Print the columns that fit, and wrap a last one of text. A folded number would be worse than none."""
    headings = [printable(name) for name in table.columns]
    rows = [
        [printable(shown(cell, name)) for cell, name in zip(row, table.columns, strict=True)]
        for row in table.rows[:MAX_ROWS]
    ]
    if len(headings) > WIDE:
        headings = [name.replace(".", ".\n") for name in headings]
    widths = [
        max(map(len, [*heading.split("\n"), *cells])) + GUTTER for heading, *cells in zip(headings, *rows, strict=True)
    ]
    numeric = table.numeric_columns()
    fitting = max(MIN_COLUMNS, sum(total <= console.width for total in accumulate(widths)))
    only_text_is_left = fitting == len(headings) - 1 and not numeric[-1]
    beside = only_text_is_left and console.width - sum(widths[:-1]) >= MIN_WRAPPED + GUTTER
    below = only_text_is_left and not beside

    headed = any(table.columns)
    grid = Grid(box=box.SIMPLE_HEAD if headed else None, show_header=headed, show_edge=False, pad_edge=False)
    for index, heading in enumerate(headings[: fitting + beside]):
        whole = beside and index < fitting
        grid.add_column(heading, justify="right" if numeric[index] else "left", overflow="fold", no_wrap=whole)
    for row in rows:
        grid.add_row(*row[: fitting + beside])
    _heading(console, table.name)
    console.print(Padding.indent(grid, 2))
    if below and (notes := [f"{row[0]}: {row[-1]}" for row in rows if row[-1]]):
        console.print(Padding.indent("\n".join(["", headings[-1], *notes]), 2))
    _say_what_is_left_out(console, len(table.rows) - MAX_ROWS, "row")
    _say_what_is_left_out(console, len(headings) - fitting - only_text_is_left, "column")


def _say_what_is_left_out(console: Console, count: int, what: str) -> None:
    if count > 0:
        console.print(f"  and {count:,} more {what}{'s' * (count > 1)}; --out and --json give them all.", style="dim")
