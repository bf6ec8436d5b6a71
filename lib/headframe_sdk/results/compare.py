"""How several runs of one operation differ: in their outcomes, their inputs and their plans."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from headframe.columns import length_of, numbers_of
from headframe.common.v1.columns_pb2 import Column
from headframe.text import number
from headframe.views.v1 import views_pb2 as pb
from headframe_sdk.labels import FRACTION, Label, column_label, label_of, objective_label
from headframe_sdk.results import verdict
from headframe_sdk.results.entries import SEPARATOR, Entry, entries_in, entries_of
from headframe_sdk.results.tables import Source, has_block_plan, shown, sources_of, totals_of

MOST_ROWS = 200
MOST_VALUES_OF_A_ROW = 4
ABSENT = "–"
NOISE = 1e-6
"""Plans that differ by less than this share are the same plan."""
WORKBOOK_ROUNDING = 1e-14
"""A workbook keeps 15 or 16 digits, so an input that has been through one has not changed."""


class Run(NamedTuple):
    name: str
    request: Any
    response: Any
    """An empty one if it has no result."""


def outcomes(runs: Sequence[Run]) -> pb.Table:
    reports = [each.response.report for each in runs]
    facts = [verdict.facts(each) if each.status else {} for each in reports]
    objectives = [each.objective if each.HasField("objective") else None for each in reports]
    rows = [
        ["Status", *(each.get("Status", "no result") for each in facts)],
        [str(objective_label(reports)), *_against_the_first(objectives, share=True)],
    ]
    for name in ("Gap", "Independent check", "Solve time"):
        if any(name in each for each in facts):
            rows.append([name, *(each.get(name, ABSENT) for each in facts)])
    totals = [totals_of(each.response) for each in runs]
    for path in dict.fromkeys(path for each in totals for path in each):
        label = column_label(runs[0].response.DESCRIPTOR, path)
        rows.append([str(label), *_against_the_first([each.get(path) for each in totals], share=True)])
    return _table("outcomes", runs, rows)


def inputs(runs: Sequence[Run]) -> pb.Table:
    return _table("inputs", runs, _differences([entries_of(each.request) for each in runs], noise=0))


def plans(runs: Sequence[Run]) -> list[pb.Table]:
    """Compare the plans' own tables. A block plan is summed up, and the tables about it stand in for its rows."""
    runs = [each for each in runs if each.response.report.HasField("objective")]
    if len(runs) < 2:
        return []
    found = [{each.field.name: each for each in sources_of(run.response) if each.section != "report"} for run in runs]
    sources = {name: source for each in found for name, source in each.items()}
    own = {name: each for name, each in sources.items() if each.section == "plan"}
    compared = own if own and not has_block_plan(own.values()) else sources
    tables = []
    for name, source in compared.items():
        same = [each.get(name) for each in found]
        if source.holds_rows:
            rows = _differences(map(_rows, same), NOISE, skipped=1)
        else:
            rows = _block_changes([each.value for each in same]) if all(same) else iter(())  # type: ignore[union-attr]
        tables.append(_table(name, runs, rows))
    return [each for each in tables if each.row_count]


def _rows(source: Source | None) -> Iterable[Entry]:
    return entries_in(source.field, source.value, "", ()) if source else ()


def _table(name: str, runs: Sequence[Run], rows: Iterable[list[str]]) -> pb.Table:
    rows = list(rows)
    return pb.Table(
        name=name,
        title=label_of(name).words,
        row_count=len(rows),
        headings=[pb.Heading(), *(pb.Heading(label=each.name, numeric=True) for each in runs)],
        rows=[pb.Row(cells=each) for each in rows[:MOST_ROWS]],
    )


def _differences(entries: Iterable[Iterable[Entry]], noise: float, skipped: int = 0) -> Iterator[list[str]]:
    """Yield a line for each value that differs, or one for a whole row that some run lacks."""
    runs: list[dict[tuple[str, ...], dict[Label, Any]]] = []
    for run in entries:
        runs.append({})
        for entry in run:
            runs[-1].setdefault(entry.row, {})[entry.label] = entry.value
    for row in dict.fromkeys(row for run in runs for row in run):
        held = [run.get(row) for run in runs]
        if None in held and any(each and Label("") in each for each in held):
            yield [SEPARATOR.join(row[skipped:]), *map(_whole_row, held)]
            continue
        for label in dict.fromkeys(label for each in held for label in each or ()):
            values = [(each or {}).get(label) for each in held]
            if not all(_same(values[0], each, noise) for each in values[1:]):
                yield [SEPARATOR.join([*row[skipped:], str(label)]), *_against_the_first(values, exact=not noise)]


def _whole_row(values: dict[Label, Any] | None) -> str:
    if values is None:
        return ABSENT
    parts = [
        f"{words} {shown(value, f'_{unit}')} {'' if unit == FRACTION else unit}".rstrip()
        for (words, unit), value in values.items()
        if value is not None
    ]
    return "; ".join(parts[:MOST_VALUES_OF_A_ROW]) + "; …" * (len(parts) > MOST_VALUES_OF_A_ROW) or "yes"


def _is_number(value: Any) -> bool:
    return type(value) in (int, float)


def _same(first: Any, other: Any, noise: float) -> bool:
    if isinstance(first, Column) and isinstance(other, Column):
        return _rows_that_differ(first, other) == 0
    if noise and _is_number(first or 0) and _is_number(other or 0):
        return bool(abs((first or 0) - (other or 0)) <= noise * max(abs(first or 0), 1))
    if type(first) is type(other) is float:
        return math.isclose(first, other, rel_tol=WORKBOOK_ROUNDING)
    return bool(first == other)


def _against_the_first(values: Sequence[Any], share: bool = False, exact: bool = False) -> list[str]:
    first = values[0]

    def written(value: Any) -> str:
        if isinstance(value, Column):
            differ = _rows_that_differ(first, value) if isinstance(first, Column) else None
            return f"{length_of(value):,} rows" + (f", {differ:,} changed" if differ else "")
        if not _is_number(value):
            return ABSENT if value is None else shown(value)
        digits = 12 if exact else 6 if abs(value) >= 100 else 4
        if not _is_number(first) or _same(first, value, 0 if exact else NOISE):
            return number(value, digits)
        size = f"{abs(value / first - 1):.2%}" if share and first > 0 else number(abs(value - first), 4)
        return f"{number(value, digits)} ({'+' if value > first else '−'}{size})"

    return list(map(written, values))


def _cells(column: Column, labels: list[str]) -> Any:
    """Return numbers that are equal where the cells are, whatever order a column keeps its labels in."""
    numbers = numbers_of(column).astype(float)
    if not column.labels:
        return numbers
    position = {label: index for index, label in enumerate(labels)}
    codes = np.array([*(position[each] for each in column.labels), np.nan])
    return codes[np.nan_to_num(numbers, nan=-1).astype(int)]


def _rows_that_differ(first: Column, other: Column) -> int | None:
    """Return None if they cannot be matched row for row."""
    labels = [*first.labels, *other.labels]
    try:
        one, two = _cells(first, labels), _cells(other, labels)
    except ValueError:  # A job may have failed for a malformed column.
        return 0 if first == other else None
    return int(((one != two) & ~(np.isnan(one) & np.isnan(two))).sum()) if len(one) == len(two) else None


def _block_changes(tables: Sequence[Any]) -> Iterator[list[str]]:
    named = [{column.name: column for column in each.columns} for each in tables]
    if not all({"block", "period", "destination"} <= each.keys() for each in named):
        return
    labels = [label for each in named for label in each["destination"].labels]
    ids = np.unique(np.concatenate([numbers_of(each["block"]) for each in named]))

    def by_block(columns: dict[str, Column]) -> tuple[Any, Any]:
        """A block that is split counts for its last destination."""
        period = np.zeros(len(ids))
        destination = np.zeros(len(ids))
        rows = ids.searchsorted(numbers_of(columns["block"]))
        period[rows], destination[rows] = (
            np.nan_to_num(_cells(columns["period"], [])),
            _cells(columns["destination"], labels),
        )
        return period, destination

    (was, was_to), *others = map(by_block, named)
    counts = [
        {
            "Blocks mined that the first leaves": (now > 0) & (was == 0),
            "Blocks left that the first mines": (now == 0) & (was > 0),
            "Blocks mined earlier": (now > 0) & (now < was),
            "Blocks mined later": (was > 0) & (now > was),
            "Blocks sent elsewhere": (now > 0) & (was > 0) & (now_to != was_to),
        }
        for now, now_to in others
    ]
    for name in counts[0]:
        if any(each[name].any() for each in counts):
            yield [name, ABSENT, *(f"{each[name].sum():,}" for each in counts)]
