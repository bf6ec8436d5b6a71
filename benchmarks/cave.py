"""Synthetic twins of the caving papers, beside their plain MILP on HiGHS at equal time; and a large footprint."""

from concurrent.futures import ThreadPoolExecutor

from benchmarks.tools import header, in_a_worker, row
from headframe_examples.synthetic import caves
from headframe_underground.cave.request.reading import read_problem
from tests.services.underground.cave_reference import Plain
from tests.support.requests import edited, example

SEED = 1
"""The search was tuned on seed 0."""
CLUSTERS = {"clustering.clusters": [10, 40, 109], "clustering.max_drawpoints": [350, 80, 25]}
OURS = "First plan, s", "Objective, M", "Bound, M", "Gap", "Over filling", "Peak MB"
TWINS = {
    "301": (caves.twin_of_301, 115),
    "302": (caves.twin_of_302, 55),
    "303": (caves.twin_of_303, 55),
    "304": (caves.twin_of_304, 290),
}


def _millions(value) -> str:
    return "none" if value is None else f"{value / 1e6:,.1f}"


def _ours(request, seconds: int) -> tuple[str, ...]:
    found, first, _, peak = in_a_worker(edited(request, {"options.time_limit_seconds": seconds, "options.threads": 1}))
    report, filling = found.report, found.report.baselines[0]
    over = f"{filling.gain_fraction:+.1%}" + " (which breaks limits)" * (not filling.verified)
    return f"{first:.0f}", _millions(report.objective), _millions(report.bound), f"{report.gap:.2%}", over, peak


def twins() -> None:
    """Ours and the plain MILP run at once, on a thread each. The time to build the plain MILP is not counted."""
    header("Twin", "Limit, s", *OURS, "Plain MILP, M", "Its bound, M")
    for name, (twin, seconds) in TWINS.items():
        problem = read_problem(twin(SEED), [])
        with ThreadPoolExecutor(1) as pool:
            plain = pool.submit(Plain(problem, problem.directions[0]).solve, seconds)
            row(name, seconds, *_ours(twin(SEED), seconds), *map(_millions, plain.result()))


def clusters() -> None:
    header("Twin", "Limit, s", *OURS)
    row("304, in its clusters", 115, *_ours(edited(caves.twin_of_304(SEED), CLUSTERS), 115))


def footprint() -> None:
    """The size of paper 305: 1,210,000 blocks in 40 realisations, with three spacings at four levels."""
    levels_m = [1_390, 1_450, 1_510, 1_570]
    changes = {"levels_m": levels_m, "realisations": 40, "height_of_draw.max_m": 500, "max_t_per_period": 40e6}
    request = edited(example("underground/footprint"), changes | {"options.time_limit_seconds": 600})
    request.block_model.CopyFrom(caves.porphyry((110, 110, 100), 40, SEED))
    found, _, taken, peak = in_a_worker(request)
    header("Designs", "Drawpoints in the best", "Seconds", *(each.name for each in found.foresight), "Peak MB")
    values = (_millions(each.mean_value) for each in found.foresight)
    row(len(found.designs), f"{found.totals.columns:,}", f"{taken:.0f}", *values, peak)


TABLES = twins, clusters, footprint
