"""The entry point: read, value every design, check the best, respond."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

import headframe
from headframe.columns import column_of
from headframe.text import number
from headframe.underground.v1 import footprint_pb2 as pb
from headframe_runtime import report
from headframe_runtime.rules import Baseline, Rule
from headframe_runtime.run import Run, Settings
from headframe_underground.caving.stacks import gap_warning
from headframe_underground.footprint.check import check
from headframe_underground.footprint.problem import VALUE, Problem
from headframe_underground.footprint.request import read_problem
from headframe_underground.footprint.response import Choice, doubts, response, summary, unfinished_warning
from headframe_underground.footprint.solver import Valued, valued

AGREES = Rule("value", "", "the rule that the table of designs agrees with the checker")


def answer(request: pb.FootprintRequest, run: Run) -> pb.FootprintResponse:
    problem = read_problem(request, run.warnings)
    run.solvers["headframe"] = headframe.version()
    tried: list[Valued] = []
    longest_seconds = 0.0
    for design in problem.designs:
        if tried and run.clock.seconds_left < 4 * longest_seconds:  # One more, and the check.
            break
        run.stage = f"valuing design {len(tried) + 1:,} of {len(problem.designs):,}"
        started = run.elapsed_seconds
        site = problem.site(design)
        found, plans = valued(problem, design, site.columns)
        tried.append(found)
        objective = problem.objective(found.adapted, found.fixed)
        if run.objective is None or objective > run.objective:
            choice = Choice(found, site, plans)
            run.objective = objective
            run.fallback = partial(_checked, problem, run, choice, tried[:])
        longest_seconds = max(longest_seconds, run.elapsed_seconds - started)
    run.end_search(out_of_time=len(tried) < len(problem.designs))
    return _checked(problem, run, choice, tried)


def _checked(problem: Problem, run: Run, choice: Choice, tried: Sequence[Valued]) -> pb.FootprintResponse:
    verdict = check(problem, choice.valued.design, choice.site, choice.plans)
    value = problem.objective(verdict.adapted, verdict.fixed)
    built = response(problem, choice, verdict, tried)
    error = np.abs([verdict.adapted - choice.valued.adapted, verdict.fixed - choice.valued.fixed]).max()
    violations = [
        *verdict.violations,
        *AGREES.check(error, 1e-6 * np.abs(np.diff(choice.site.columns.mean_value)).sum() + 1e-9),
    ]
    warnings = [
        *run.warnings,
        *gap_warning(choice.site.columns.only(choice.plans[-1].height_m > 0)),
        *unfinished_warning(choice.plans[-1]),
        *doubts(problem, built),
    ]
    is_complete = len(tried) == len(problem.designs)
    if not is_complete:
        warnings.append(
            f"Only {len(tried):,} of the {len(problem.designs):,} designs were valued in time, the likeliest first."
        )
    built.report.CopyFrom(
        report.solved(
            replace(run, warnings=warnings),
            VALUE,
            summary=summary(problem, built, value),
            value=value,
            violations=violations,
            bound=value if is_complete else None,
            baselines=list(_baselines(problem, tried)),
        )
    )
    return built


def _baselines(problem: Problem, tried: Sequence[Valued]) -> Iterator[Baseline]:
    """Each is the design that a simpler measure would choose, scored by the request's."""
    picks = {"ore_only": ("counting only the ore", max(tried, key=lambda each: each.ore_only))}
    if len(tried[0].fixed) > 1:
        picks["mean_grades"] = "averaging the realisations first", max(tried, key=lambda each: each.fixed.mean())
    for name, (how, pick) in picks.items():
        design = f"{pick.design.spacing} at " * bool(pick.design.spacing) + f"{number(pick.design.level_m)} m"
        yield Baseline(name, f"{how}, which chooses {design}", problem.objective(pick.adapted, pick.fixed))


def warm_up() -> None:
    request = pb.FootprintRequest(draw_m_per_period=1, discount_fraction=0.1)
    request.block_model.counts.extend([1, 1, 2])
    request.block_model.columns.append(column_of("value", np.array([-1.0, 2.0])))
    answer(request, Run.start(Settings()))
