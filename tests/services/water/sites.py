"""Synthetic water networks."""

import random

from tests.support.requests import build


def site(**fields):
    return build("water/allocate", **fields)


def loaded(name, load, max_inlet, max_outlet, **others):
    """A process with one contaminant, `a`."""
    limits = {"load_g_per_h.a": load, "max_inlet_ppm.a": max_inlet, "max_outlet_ppm.a": max_outlet}
    return {"name": name, **limits, **others}


def demand(name, t_per_h, max_inlet=None, **others):
    return {"name": name, "inflow_t_per_h": t_per_h, "outflow_t_per_h": 0, "max_inlet_ppm.a": max_inlet, **others}


FRESH = {"name": "Fresh", "ppm.a": 0}


def random_site(seed, processes, contaminants, treatments=0):
    """A feasible site: clean fresh water can serve every process alone."""
    draw, names = random.Random(seed), "abcdef"[:contaminants]
    rows = []
    for index in range(processes):
        flow, inlet = draw.randint(10, 100), {k: draw.choice([0, 20, 50, 100, 200, 400]) for k in names}
        outlet = {k: inlet[k] + draw.randint(20, 500) for k in names}
        row = {"name": f"P{index}", "max_inlet_ppm": inlet}
        if draw.random() < 0.25:
            row |= {"inflow_t_per_h": flow, "outflow_t_per_h": draw.randint(0, flow), "outlet_ppm": outlet}
        else:
            row |= {"load_g_per_h": {k: flow * (outlet[k] - inlet[k]) for k in names}, "max_outlet_ppm": outlet}
            row[draw.choice(["max_t_per_h", "max_t_per_h", "inflow_t_per_h"])] = flow * draw.choice([1, 1, 1.5])
        rows.append(row)
    units = [
        {
            "name": f"T{i}",
            "removal_fraction": {k: draw.choice([0, 0.5, 0.9]) for k in names},
            "max_t_per_h": draw.randint(10, 60),
        }
        for i in range(treatments)
    ]
    supplies = [{"name": "Fresh", "ppm": dict.fromkeys(names, 0), "cost_per_t": 1}]
    return site(supplies=supplies, processes=rows, treatments=units, allow_self_recycle=draw.random() < 0.5)
