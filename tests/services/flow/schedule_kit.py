import math

from headframe_examples.synthetic.flow import mine
from tests.conformance.kits import Kit

KIT = Kit(
    "flow/schedule",
    bad_inputs={
        "nan": ({"faces[3].grade_g_per_t": math.nan}, "faces[3].grade_g_per_t", "NOT_FINITE"),
        "negative": ({"faces[0].t_per_period.ore": -174}, "faces[0].t_per_period.ore", "OUT_OF_RANGE"),
        "duplicate": ({"faces[5].name": "level 16"}, "faces[5].name", "DUPLICATE_NAME"),
        "unknown name": ({"faces[2].node": "uper mine"}, "faces[2].node", "UNKNOWN_NODE"),
        "no way out": ({"faces[18].node": "sump", "links[0].to_node": "sump"}, "faces[18].node", "NO_WAY_OUT"),
    },
    infeasible={"terminals[0].min_t.ore": 1900, "links[1].capacity_t": 2400},
    clash={"terminals[0].min_t.ore", "links[1].capacity_t"},
    slow=lambda: mine(faces=80, nodes=25, periods=14, faces_per_drift=2.4),
    broken_plan=lambda plan: plan.work.add(period=1, face="Level 29"),
)
