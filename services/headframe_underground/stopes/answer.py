"""The entry point: read, solve, check, respond."""

from collections.abc import Iterator, Mapping

import numpy as np

import headframe
from headframe.columns import column_of
from headframe.orebody.v1.orebody_pb2 import BlockModel
from headframe.underground.v1 import stopes_pb2 as pb
from headframe_runtime import report
from headframe_runtime.rules import Baseline
from headframe_runtime.run import Run, Settings
from headframe_underground.stopes.check import Verdict, check
from headframe_underground.stopes.problem import VALUE, Layout, Problem
from headframe_underground.stopes.request import read_layout, read_problem
from headframe_underground.stopes.response import response, summary
from headframe_underground.stopes.solver.search import Search

TITLES = {
    "greedy": "taking the best box first",
    "regular_grid": "the best regular grid of stopes",
    "mvn": "the maximum value neighbourhood method",
    "warm_start": "your layout",
}


def answer(request: pb.StopesRequest, run: Run) -> pb.StopesResponse:
    problem = read_problem(request, run.warnings)
    path = next(filter(request.HasField, ("audit", "warm_start")), None)  # type: ignore[arg-type]
    given = check(problem, read_layout(getattr(request, path), path, problem)) if path else None
    run.stage, run.solvers["headframe"] = "applying the usual methods", headframe.version()
    search, started = Search(problem, run), run.elapsed_seconds
    usual = {name: check(problem, layout) for name, layout in search.usual_layouts()}
    reserve_seconds = 1.5 * (run.elapsed_seconds - started)  # Our own layout takes about as long to check and report.
    if given and path == "audit":
        return _audited(problem, run, given, usual)

    def solved(layout: Layout) -> pb.StopesResponse:
        verdict = check(problem, layout)
        built = response(problem, verdict)
        said = summary(problem, built) + ("" if built.plan.stopes else f" {search.why_nothing()}")
        baselines = list(_baselines(usual | ({"warm_start": given} if given else {})))
        scores = {"value": verdict.value, "violations": verdict.violations, "bound": run.bound}
        built.report.CopyFrom(report.solved(run, VALUE, summary=said, baselines=baselines, **scores))  # type: ignore[arg-type]
        return built

    def on_better(layout: Layout) -> None:
        run.fallback = lambda: solved(layout)

    best = search.solve(given.layout if given and not given.violations else None, reserve_seconds, on_better)
    run.end_search(out_of_time=True)
    return solved(best)


def _audited(problem: Problem, run: Run, verdict: Verdict, usual: Mapping[str, Verdict]) -> pb.StopesResponse:
    built, baselines = response(problem, verdict), list(_baselines(usual))
    said, violations = summary(problem, built), verdict.violations
    built.report.CopyFrom(
        report.audited(run, VALUE, summary=said, value=verdict.value, violations=violations, baselines=baselines)
    )
    return built


def _baselines(verdicts: Mapping[str, Verdict]) -> Iterator[Baseline]:
    return (Baseline(name, TITLES[name], each.value, each.violations) for name, each in verdicts.items())


def warm_up() -> None:
    """Solve a row of blocks in both modes, which compiles the kernels or loads them from numba's cache."""
    model = BlockModel(columns=[column_of("value", np.array([3.0, -4.0, 3.0, 1.0]))], counts=[4, 1, 1])
    for mode in (pb.STOPE_MODE_PACKING, pb.STOPE_MODE_ENVELOPE):
        answer(pb.StopesRequest(block_model=model, stope_size_blocks=[2, 1, 1], mode=mode), Run.start(Settings()))
