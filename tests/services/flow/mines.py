"""Tiny mines, and an oracle that finds their best schedule by trying every one."""

import itertools
import random
from functools import cache

from scipy.optimize import linprog

from tests.support.requests import build


def face(name, ore_t=100, grade=5, node="level", waste_t=None, **others):
    return {
        "name": name,
        "node": node,
        "t_per_period": {"ore": ore_t, "waste": waste_t},
        "grade_g_per_t": grade,
        **others,
    }


def link(start, end, capacity_t=None, **others):
    return {"from_node": start, "to_node": end, "capacity_t": capacity_t, **others}


def mine(faces, shaft_t=None, mill=(), **others):
    """One level and a shaft to the mill, unless told otherwise."""
    defaults = {"links": [link("level", "mill", shaft_t, name="shaft")], "terminals": [{"node": "mill", **dict(mill)}]}
    return build("flow/schedule", faces=faces, **defaults | others)


def random_mine(seed):
    """Four faces over three periods, with a random choice of every option that does not involve grades mixing."""
    draw = random.Random(seed)

    def maybe(chance, value):
        return value if draw.random() < chance else None

    faces = []
    for index in range(4):
        ore_t = draw.choice([0, 60, 80, 100, 120])
        row = face(f"F{index}", ore_t, draw.randint(1, 12), draw.choice(["upper", "lower"]), draw.randint(10, 60))
        ends = [each["name"] for each in faces if each["reserve_t"] is not None or each["max_periods"] is not None]
        row |= {
            "reserve_t": maybe(0.6 * bool(ore_t), draw.choice([0, 50, 100, 130, 200])),
            "max_periods": maybe(0.4, draw.randint(1, 2)),
            "predecessors": draw.sample(ends, min(len(ends), draw.choice([0, 0, 1, 2]))),
            "first_period": maybe(0.15, 2),
            "unavailable_periods": maybe(0.15, [draw.randint(1, 3)]),
            "must_work_periods": maybe(0.1, [draw.randint(1, 3)]),
            "min_periods": maybe(0.1, 1),
            "cost_per_period": draw.randint(0, 400),
            "move_cost": maybe(0.5, draw.randint(0, 400)),
            "crew_present": draw.random() < 0.3,
        }
        faces.append(row)
    links = [
        link("upper", "lower", draw.randint(80, 250), name="ore pass", closed_to="waste"),
        link("upper", "lower", draw.randint(20, 90), name="ramp"),
        link("lower", "mill", draw.randint(150, 400), name="shaft"),
        link("lower", "void", draw.randint(0, 50), name="fill"),
    ]
    mill = {
        "node": "mill",
        "max_t": {"ore": draw.randint(100, 300), "waste": draw.randint(40, 120)},
        "min_t.ore": maybe(0.2, 50),
    }
    return mine(
        faces,
        periods=3,
        links=links,
        terminals=[mill, {"node": "void", "max_t.ore": 0}],
        link_changes=maybe(
            0.3, [{"link": "shaft", "first_period": draw.randint(1, 3), "capacity_t": draw.choice([0, 120])}]
        ),
        max_active_faces=maybe(0.3, 2),
        objective=draw.choice(["metal", "net_value"]),
        value_per_g=1,
        options={"relative_gap": 0},
    )


def best_by_enumeration(request):
    """Return the optimum of a mine with no storage or windows, or None. It uses nothing of the product."""
    faces, periods = list(request.faces), range(1, request.periods + 1)
    nodes = sorted({end for each in request.links for end in (each.from_node, each.to_node)})

    @cache
    def routes(period, shares):
        changes = {each.link: each.capacity_t for each in request.link_changes if each.first_period == period}
        arcs = [
            (k.from_node, k.to_node, m, k.name) for k in request.links for m in ("ore", "waste") if m not in k.closed_to
        ]
        ends = [(t, m) for t in request.terminals for m in ("ore", "waste")]
        places = list(itertools.product(nodes, ("ore", "waste")))
        balance = [
            [(m == material) * ((a == node) - (b == node)) for a, b, m, _ in arcs]
            + [(t.node, m) == (node, material) for t, m in ends]
            for node, material in places
        ]
        mined = [
            sum(s * f.t_per_period.get(m, 0) for f, s in zip(faces, shares, strict=True) if f.node == n)
            for n, m in places
        ]
        uses = [[arc[3] == k.name for arc in arcs] + [0] * len(ends) for k in request.links]
        room = [changes.get(k.name, k.capacity_t) for k in request.links]
        bounds = [(0, None)] * len(arcs) + [(t.min_t.get(m, 0), t.max_t.get(m)) for t, m in ends]
        return linprog([0] * len(bounds), uses, room, balance, mined, bounds).success

    def lives(f):
        """Yield each way to work one face: its shares by period, the period that finishes it, and its value."""
        for pattern in itertools.product([0, 1], repeat=len(periods)):
            worked, ore_t = [t for t in periods if pattern[t - 1]], f.t_per_period.get("ore", 0)
            left = f.reserve_t / ore_t if f.HasField("reserve_t") else 99
            most = f.max_periods if f.HasField("max_periods") else 99
            shares = {t: min(1, left - n) for n, t in enumerate(worked)}
            if len(worked) > most or len(worked) < f.min_periods or any(share <= 0 for share in shares.values()):
                continue
            if any(t < f.first_period or t in f.unavailable_periods for t in worked) or set(f.must_work_periods) - set(
                worked
            ):
                continue
            end = max(worked, default=0) if len(worked) >= min(left, most) else 99
            moves = sum(not (pattern[t - 2] if t > 1 else f.crew_present) for t in worked)
            cost = (request.objective == 2) * (len(worked) * f.cost_per_period + moves * f.move_cost)
            yield shares, end, sum(shares.values()) * ore_t * f.grade_g_per_t - cost

    for choice in sorted(itertools.product(*map(lives, faces)), key=lambda each: -sum(value for *_, value in each)):
        ends = {f.name: end for f, (_, end, _) in zip(faces, choice, strict=True)}
        if any(
            t <= ends[p] for f, (shares, *_) in zip(faces, choice, strict=True) for p in f.predecessors for t in shares
        ):
            continue
        by_period = {t: tuple(shares.get(t, 0) for shares, *_ in choice) for t in periods}
        crews = request.max_active_faces or 99
        if all(sum(map(bool, shares)) <= crews and routes(t, shares) for t, shares in by_period.items()):
            return sum(value for *_, value in choice)
    return None
