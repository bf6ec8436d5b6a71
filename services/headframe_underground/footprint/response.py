"""Tables and words for a checked design, beside all that were tried."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from headframe.text import number, quantity
from headframe.underground.v1 import footprint_pb2 as pb
from headframe_orebody.table import Array
from headframe_underground.caving.spreads import spread_of
from headframe_underground.footprint.check import Verdict
from headframe_underground.footprint.problem import MAX_PERIODS, Plan, Problem, Site
from headframe_underground.footprint.solver import Valued

FORESIGHT = {
    "fixed_plan": "One plan for all: the design, its columns and their heights",
    "heights_adapt": "The design is fixed, and columns and heights suit the realisation",
    "perfect_information": "The level and spacing suit the realisation too",
}


class Choice(NamedTuple):
    valued: Valued
    site: Site
    plans: list[Plan]
    """One for each realisation, and then the fixed plan."""


def response(problem: Problem, choice: Choice, verdict: Verdict, tried: Sequence[Valued]) -> pb.FootprintResponse:
    """Fill all but the report."""
    design, columns = choice.valued.design, choice.site.columns
    by_design = np.array([each.adapted for each in tried])
    built = pb.FootprintResponse(designs=_designs(problem, choice.valued, tried, by_design))
    totals = built.totals
    totals.level_m = design.level_m
    totals.spacing = design.spacing
    totals.columns = choice.valued.columns
    column_t = (verdict.drawn * np.diff(columns.t)).sum(axis=1)
    if problem.has_tonnes:
        totals.t = column_t.sum()
        totals.grade.update(
            {
                name: (verdict.drawn * np.diff(each[0])).sum() / totals.t
                for name, each in columns.metal.items()
                if totals.t
            }
        )
    if len(verdict.fixed) > 1:
        _add_realisations(built, verdict, tried, by_design)

    value = (verdict.drawn * np.diff(columns.mean_value)).sum(axis=1)
    paying_fraction = np.mean([each.height_m > 0 for each in choice.plans[:-1]], axis=0)
    for at in np.flatnonzero(height_m := choice.plans[-1].height_m):
        name = choice.site.names[at]
        x_m, y_m = choice.site.points_m[at]
        row = built.columns.add(
            drawpoint=name,
            x_m=x_m,
            y_m=y_m,
            height_m=height_m[at],
            value=value[at],
            paying_fraction=paying_fraction[at],
        )
        if problem.has_tonnes:
            row.t = column_t[at]
        if problem.has_drawpoints:
            built.drawpoints.add(name=name, x_m=x_m, y_m=y_m, level_m=design.level_m, opening_cost=design.opening_cost)
    return built


def _designs(problem: Problem, chosen: Valued, tried: Sequence[Valued], by_design: Array) -> Iterator[pb.Design]:
    spacings = list(dict.fromkeys(each.spacing for each in problem.designs))
    best = by_design.max(axis=0)
    for each in sorted(tried, key=lambda each: (spacings.index(each.design.spacing), -each.design.level_m)):
        behind = chosen.adapted - each.adapted
        yield pb.Design(
            level_m=each.design.level_m,
            spacing=each.design.spacing,
            objective=problem.objective(each.adapted, each.fixed),
            **spread_of(each.adapted, "value"),
            fixed_plan_value=each.fixed.mean(),
            columns=each.columns,
            t=each.t if problem.has_tonnes else None,
            best_in_realisations=int((each.adapted >= best).sum()),
            mean_behind=behind.mean(),
            standard_error=behind.std(ddof=1) / len(behind) ** 0.5 if len(behind) > 1 else None,
        )


def _add_realisations(built: pb.FootprintResponse, verdict: Verdict, tried: Sequence[Valued], by_design: Array) -> None:
    perfect = np.maximum(by_design.max(axis=0), verdict.adapted)
    for (name, description), values in zip(FORESIGHT.items(), (verdict.fixed, verdict.adapted, perfect), strict=True):
        built.foresight.add(name=name, description=description, **spread_of(values, "value"))
    built.totals.information_value = (perfect - verdict.fixed).mean()
    for at, best in enumerate(by_design.argmax(axis=0).tolist()):
        built.realisations.add(
            realisation=at + 1,
            fixed_plan_value=verdict.fixed[at],
            heights_adapt_value=verdict.adapted[at],
            perfect_information_value=perfect[at],
            best_level_m=tried[best].design.level_m,
            best_spacing=tried[best].design.spacing,
        )


def summary(problem: Problem, built: pb.FootprintResponse, value: float) -> str:
    totals = built.totals
    if value <= 0 and not totals.columns:
        if any(each.columns or each.mean_value > 0 for each in built.designs):
            return "Some columns pay, but no design that was tried is worth making."
        return "No column pays at any level that was tried."
    said = f"The best {_named(totals.level_m, totals.spacing)}"
    held = quantity(totals.columns, "drawpoints" if problem.has_drawpoints else "columns")
    said += f", with {held}" + (f" and {number(totals.t)} t." if problem.has_tonnes else ".")
    if not built.foresight:
        return f"{said} It is worth {number(value)}."
    fixed, adapted, perfect = built.foresight
    spread = f"P10 {number(fixed.p10_value)}, P90 {number(fixed.p90_value)}"
    return (
        f"{said} One fixed plan is worth {number(fixed.mean_value)} on average ({spread}). "
        f"That rises to {number(adapted.mean_value)} if heights of draw suit each realisation, "
        f"and to {number(perfect.mean_value)} with perfect information."
    )


def doubts(problem: Problem, built: pb.FootprintResponse) -> Iterator[str]:
    """Say when the choice is close, or at the edge of what was tried."""
    totals = built.totals
    others = [each for each in built.designs if (each.level_m, each.spacing) != (totals.level_m, totals.spacing)]
    second = max(others, key=lambda each: each.objective, default=None)
    if second is not None and abs(second.mean_behind) < 2 * second.standard_error:
        yield (
            f"The next best {_named(second.level_m, second.spacing)}. "
            f"The means differ by {number(abs(second.mean_behind))}, with a standard error of "
            f"{number(second.standard_error)}, so these realisations cannot tell the two apart."
        )
    levels_m = {each.level_m for each in problem.designs}
    if totals.columns and len(levels_m) > 1 and totals.level_m in (min(levels_m), max(levels_m)):
        end = "lowest" if totals.level_m == min(levels_m) else "highest"
        yield f"The best level is the {end} there is to try, so a better one may lie beyond."


def unfinished_warning(plan: Plan) -> list[str]:
    if plan.draws is None or MAX_PERIODS - 1 not in plan.draws.period:
        return []
    return [
        f"The cave is still drawing in period {MAX_PERIODS}, and any rock left then is not counted. "
        "Are draw_m_per_period and max_t_per_period for the same period as the discount?"
    ]


def _named(level_m: float, spacing: str) -> str:
    return f"design is {spacing} at {number(level_m)} m" if spacing else f"level is {number(level_m)} m"
