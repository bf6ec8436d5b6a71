"""Requests of at most a few megabytes that imply something huge. Each is past one limit of docs/limits.md."""

from functools import partial

import numpy as np

from headframe.columns import column_of
from headframe_examples.synthetic import caves, dispatch, haulage
from tests.limits.mutations import mutated, remove, scaled_by
from tests.services.flow import mines
from tests.services.water.sites import site
from tests.support.requests import build, edited, example, repeated

ON_BLOCKS = "openpit/pit", "openpit/shells", "openpit/cuts", "openpit/schedule", "openpit/stochastic", "openpit/port"


def changed(key, *mutations, name=""):
    return lambda: mutated(example(key, name), *mutations)


def with_a_row_moved(key, blocks_away):
    """Move the first block along y, by whole blocks, so that it stays on the grid."""
    request = example(key)
    y = next(each for each in request.block_model.columns if each.name == "y").values
    y[0] += blocks_away * np.diff(np.unique(y)).min()
    return request


def on_a_full_grid(key, counts, edits):
    """Give an example a model in which every block is rich."""
    request = edited(example(key), {"block_model": None, **edits})
    request.block_model.counts.extend(counts)
    request.block_model.block_size_m.extend([10, 10, 10])
    request.block_model.columns.extend(column_of(name, np.full(np.prod(counts), 5)) for name in ("density", "cu", "au"))
    return request


def wide_footprint():
    return on_a_full_grid(
        "underground/footprint",
        [100, 100, 2],
        {"realisations": None, "levels_m": None, "spacings[0].minor_m": 1, "spacings[0].major_m": 1},
    )


def long_lived_cave():
    request = edited(example("underground/cave"), {"periods": 200, "draw.max_life_periods": None, "advance": None})
    request.draw.min_t_per_period = 1
    request.slices.CopyFrom(caves.slice_file(2000, 3e8, 1, 70))
    return request


def crowded_water():
    return site(
        supplies=[{"name": "Lake", "ppm": {f"c{n}": 1 for n in range(30)}}],
        processes=[{"name": f"P{n}", "load_g_per_h.c0": 1, "max_outlet_ppm.c0": 9} for n in range(200)],
    )


def long_flow(faces=1, **fields):
    return mines.mine([mines.face(f"F{n}") for n in range(faces)], periods=1000, **fields)


def waiting_faces():
    faces = [mines.face(f"F{n}", max_periods=1, predecessors=[f"F{k}" for k in range(n)]) for n in range(60)]
    return mines.mine(faces, periods=1000)


def fleet_of_every_pairing():
    request = repeated(repeated(haulage.fleet_schedule(1, 50), "loader_types", 10), "truck_types", 6)
    return mutated(request, ("movements[*].last_period", 200))


def hub_of_roads(spokes, length_m, sites=1, **fields):
    return build(
        "haulage/cycle",
        segments=[{"from_node": "hub", "to_node": f"n{n}", "length_m": length_m} for n in range(spokes)],
        sources=[{"name": f"A{n}", "node": "n0"} for n in range(sites)],
        destinations=[{"name": f"B{n}", "node": "n1"} for n in range(sites)],
        truck_types=[{"name": "T", "truck_class": "rigid_225t"}],
        **fields,
    )


OVERSIZE = [
    ("pipes times contaminants", crowded_water, "500,000"),
    ("faces times periods", partial(long_flow, faces=300), "200,000"),
    (
        "links times periods",
        lambda: long_flow(links=[mines.link("level", "mill", name=f"L{n}") for n in range(1500)]),
        "1,000,000",
    ),
    ("predecessors times periods", waiting_faces, "1,000,000"),
    *((f"a far-off row in {key}", partial(with_a_row_moved, key, 10**9), "far off") for key in ON_BLOCKS),
    *((f"a stray row in {key}", partial(with_a_row_moved, key, 100_000), "far off") for key in ON_BLOCKS),
    ("a stray row under ground", partial(with_a_row_moved, "underground/stopes", 20_000), "far off"),
    ("a stray row in a transition", partial(with_a_row_moved, "underground/transition", 20_000), "far off"),
    ("a wide cone", changed("openpit/pit", ("block_model.columns[2].values", scaled_by(100))), "limit is 100"),
    ("shells mined slowly", changed("openpit/shells", ("rates.mine_t_per_year", 1e-9)), "years"),
    ("bins mined slowly", changed("openpit/cutoff", ("mine_t_per_year", 1e-9)), "years"),
    (
        "blocks times periods",
        partial(on_a_full_grid, "openpit/schedule", (50, 50, 30), {"slopes.sectors": None, "periods": 200}),
        "40,000,000",
    ),
    (
        "scenarios times periods times clusters",
        changed("openpit/stochastic", ("scenarios", 500), ("periods", 60), ("clusters", 50)),
        "10,000,000",
    ),
    ("boxes times pillars", changed("underground/stopes", ("pillar_blocks", [60, 60, 60])), "40,000,000"),
    ("tiny steps", partial(hub_of_roads, 5, 100_000, driving={"step_m": 0.1}), "4,000,000"),
    (
        "roads in the wrong unit",
        lambda: mutated(haulage.road_grid(1000, 1, 1), ("road_points.columns[1].values", scaled_by(1e5))),
        "10,000",
    ),
    ("sources times destinations", partial(hub_of_roads, 2, 100, sites=300), "50,000"),
    ("turns", partial(hub_of_roads, 1500, 10), "1,000,000"),
    ("periods times pairings", fleet_of_every_pairing, "20,000"),
    ("years", changed("haulage/compare", ("years", 10**9)), "200"),
    ("a long window", changed("haulage/forecast", ("window_days", 10**9)), "366"),
    ("agents", lambda: repeated(example("haulage/dust"), "agents", 30), "100"),
    (
        "trips",
        changed(
            "dispatch/shift", ("truck_types[*].count", 100), ("truck_types[*].load_min", 0), ("hauls[*].cycle_min", 1)
        ),
        "20,000",
    ),
    ("shovels times faces times periods", partial(dispatch.allocation, 40, 120, 96), "200,000"),
    ("trucks", changed("dispatch/assign", ("mine.truck_types[0].count", 10**9)), "500"),
    ("replications", changed("dispatch/simulate", ("replications", 10**9)), "1,000"),
    (
        "loads",
        changed(
            "dispatch/simulate",
            *(
                ("mine.shovels[*].bucket_t", remove),
                ("mine.shovels[*].pass_s", remove),
                ("mine.shovels[*].spot_min", 0),
            ),
            *(("mine.shovels[*].t_per_h", 1e5), ("length_h", 2400)),
        ),
        "2,000,000",
    ),
    (
        "breakdowns",
        changed(
            "dispatch/simulate",
            *(("mine.truck_types[*].count", 500), ("breakdowns[*].mean_up_h", 0.5), ("length_h", 2400)),
            name="breakdowns",
        ),
        "200,000",
    ),
    ("spells", long_lived_cave, "20,000,000"),
    ("mixed slices", lambda: edited(long_lived_cave(), {"mixing.realisations": 250}), "60,000,000"),
    ("a tight layout", wide_footprint, "100,000"),
]
"""What is too large, what builds the request, and some words of the refusal."""
