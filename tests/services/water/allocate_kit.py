import math

from tests.conformance.kits import Kit
from tests.services.water.sites import random_site


def spoil(plan):
    plan.pipes[0].t_per_h += 1


KIT = Kit(
    "water/allocate",
    bad_inputs={
        "nan": ({"supplies[1].ppm.pollutants": math.nan}, "supplies[1].ppm.pollutants", "NOT_FINITE"),
        "negative": ({"processes[2].inflow_t_per_h": -5}, "processes[2].inflow_t_per_h", "OUT_OF_RANGE"),
        "duplicate": ({"processes[1].name": "crushing"}, "processes[1].name", "DUPLICATE_NAME"),
        "duplicate across tables": ({"processes[1].name": "Lake"}, "processes[1].name", "DUPLICATE_NAME"),
        "unknown name": (
            {"link_rules": [{"from_node": "Lkae", "to_node": "Crushing", "forbidden": True}]},
            "link_rules[0].from_node",
            "UNKNOWN_NODE",
        ),
    },
    infeasible={"supplies[0].max_t_per_h": 40},
    clash={"supplies[0].max_t_per_h", "supplies[1].max_t_per_h"},
    slow=lambda: random_site(seed=3, processes=14, contaminants=4, treatments=2),
    broken_plan=spoil,
)
