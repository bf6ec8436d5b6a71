"""Synthetic requests that can be made at any scale, for `benchmarks.scaling`."""

from headframe.dispatch.v1.simulate_pb2 import SimulateRequest
from headframe_examples.synthetic import caves, dispatch, flow, haulage, life_of_mine
from headframe_examples.synthetic.complexes import gold_complex
from headframe_examples.synthetic.deposit import porphyry
from headframe_examples.synthetic.lode import lode
from headframe_examples.synthetic.pipe import pipe
from headframe_examples.synthetic.railway import two_mines
from tests.services.openpit.cutoffs import random_mine
from tests.services.water.sites import random_site
from tests.support.requests import edited, example, repeated


def finer(counts: tuple[int, int, int], scale: int) -> tuple[int, ...]:
    """Return a grid with about `scale` times the cells."""
    return tuple(round(each * scale ** (1 / 3)) for each in counts)


def on_porphyry(key: str, counts: tuple[int, int, int], scale: int):
    """The operation's example, on the same 1.2 km deposit in smaller blocks."""
    request, counts = example(key), finer(counts, scale)
    request.block_model.CopyFrom(porphyry(counts, size_m=(1200 // counts[0], 1200 // counts[1], 450 // counts[2])))
    return request


def schedule(scale: int):
    request = edited(on_porphyry("openpit/schedule", (40, 40, 20), scale), {"capacity_changes": None})
    for capacity in request.capacities:
        capacity.max *= 25
    return request


def stopes(scale: int):
    request = edited(example("underground/stopes"), {"exclusions": None, "levels_m": None})
    request.block_model.CopyFrom(lode(finer((80, 24, 40), scale)))
    return request


def port(scale: int):
    """Smaller blocks of the same tonnage in all, so that the demands still fit."""
    request = two_mines(15, counts=finer((16, 16, 4), scale))
    for column in request.block_model.columns:
        if column.name == "density":
            column.values[:] = [each * 2048 / len(column.values) for each in column.values]
    return request


def shift(scale: int):
    """Copies of the example's first ten levels, each with its share of the fleet."""
    request, small = edited(example("dispatch/shift"), {"levels": None, "hauls": None}), example("dispatch/shift")
    kept = {each.name for each in small.levels[:10]}
    for copy in range(scale):
        for level in small.levels[:10]:
            request.levels.append(edited(level, {"name": f"{level.name}/{copy}"}))
        for haul in (each for each in small.hauls if each.level in kept):
            request.hauls.append(edited(haul, {"level": f"{haul.level}/{copy}", "cycle_min": haul.cycle_min + copy}))
    for kind in request.truck_types:
        kind.count *= scale
    return edited(request, {"loaders": small.loaders * scale, "hoist_t": small.hoist_t * scale})


def assign(scale: int):
    mine = dispatch.open_pit(shovels=8 * scale, faces=8 * scale, trucks=50 * scale, endless=True)
    return dispatch.snapshot(mine, asking=3)


def simulate(scale: int):
    mine = dispatch.open_pit(shovels=10, faces=10, trucks=60, endless=True)
    return SimulateRequest(mine=mine, length_h=12 * scale, replications=1)


def cave(scale: int):
    request = caves.twin_of_301()
    request.slices.CopyFrom(caves.slice_file(298 * scale, 36.7e6 * scale, 1.12, 1))
    counts = {"max_active": 75 * scale, "max_new": 35 * scale}
    return edited(request, {"limits": [{"max_t": 2.2e6 * scale, "min_grade": 1.0, **counts}]})


def footprint(scale: int):
    request = example("underground/footprint")
    request.block_model.CopyFrom(caves.porphyry((round(40 * scale**0.5), round(40 * scale**0.5), 20)))
    return edited(request, {"max_t_per_period": 15e6 * scale})


def transition(scale: int):
    """The example's pipe in smaller blocks, with stopes that stay about 40 m across."""
    counts = finer((45, 45, 36), scale)
    request = edited(example("underground/transition"), {"underground.stope_size_blocks": [round(counts[0] / 15)] * 3})
    request.block_model.CopyFrom(pipe(counts))
    return request


SIZES = {
    "water allocate": ("12 processes", lambda scale: random_site(0, 12 * scale, contaminants=3)),
    "flow schedule": ("200 faces, 28 periods", lambda scale: flow.mine(200 * scale, 60 * scale, 28)),
    "openpit pit": ("270,000 blocks", lambda scale: on_porphyry("openpit/pit", (80, 80, 47), scale)),
    "openpit shells": ("97,000 blocks", lambda scale: on_porphyry("openpit/shells", (60, 60, 30), scale)),
    "openpit cuts": ("97,000 blocks", lambda scale: on_porphyry("openpit/cuts", (60, 60, 30), scale)),
    "openpit cutoff": ("4 pushbacks", lambda scale: random_mine(0, 4 * scale, stockpile=True, years=20)),
    "openpit schedule": ("29,000 blocks, 10 periods", schedule),
    "openpit schedule, blending": (
        "6,700 blocks, 20 periods",
        lambda scale: life_of_mine.iron(scale=(scale / 10) ** (1 / 3)),
    ),
    "openpit stochastic": (
        "13,000 blocks, 15 realisations",
        lambda scale: gold_complex({"pit": finer((36, 36, 10), scale)}, 15, 10),
    ),
    "openpit port": ("2,048 blocks, 15 realisations", port),
    "haulage cycle": ("50,000 points, 3,000 hauls", lambda scale: haulage.road_grid(50_000 * scale, 100, 10)),
    "haulage fleet": ("15 periods, 4 hauls", lambda scale: haulage.fleet_schedule(15, 4 * scale)),
    "haulage compare": (
        "42 rows of equipment",
        lambda scale: repeated(example("haulage/compare"), "equipment", 6 * scale),
    ),
    "haulage forecast": ("100,000 records", lambda scale: haulage.dispatch_history(100_000 * scale)[0]),
    "haulage dust": ("8 agents", lambda scale: repeated(example("haulage/dust"), "agents", 2 * scale)),
    "dispatch shift": ("10 levels, 11 trucks", shift),
    "dispatch allocate": ("10 shovels, 60 faces, 6 periods", lambda scale: dispatch.allocation(periods=6 * scale)),
    "dispatch assign": ("8 shovels, 50 trucks", assign),
    "dispatch simulate": ("12 hours, 60 trucks", simulate),
    "underground stopes": ("49,000 blocks", stopes),
    "underground cave": ("298 drawpoints, 15 periods", cave),
    "underground footprint": ("32,000 blocks, 8 realisations", footprint),
    "underground transition": ("73,000 blocks, 5 floors", transition),
}
"""By operation: its usual size, and what builds a request of so many times that. The first thing named grows."""
