import pytest

from headframe.errors import InvalidInput
from headframe_runtime.operation import solve_in_process
from tests.services.water.sites import FRESH, demand, loaded, site

A = loaded("A", 1000, 0, 100)


@pytest.mark.parametrize(
    ("fields", "field", "reason"),
    [
        ({"processes": [A | {"max_inlet_ppm.aa": 5}]}, "processes[0].max_inlet_ppm.aa", "UNKNOWN_CONTAMINANT"),
        ({"processes": [A | {"max_inlet_ppm.A": 5}]}, "processes[0].max_inlet_ppm.a", "DUPLICATE_NAME"),
        ({"processes": [A | {"name": "Discharge"}]}, "processes[0].name", "DUPLICATE_NAME"),
        ({"processes": [demand("D", 5, **{"load_g_per_h.a": 1})]}, "processes[0].load_g_per_h", "TWO_KINDS"),
        ({"processes": [{"name": "D", "inflow_t_per_h": 5}]}, "processes[0].load_g_per_h", "REQUIRED"),
        ({"processes": [{"name": "D", "outflow_t_per_h": 0}]}, "processes[0].inflow_t_per_h", "REQUIRED"),
        ({"processes": [demand("D", 5, 10, outflow_t_per_h=4)]}, "processes[0].outlet_ppm", "REQUIRED"),
        ({"processes": [A | {"inflow_t_per_h": 9, "max_t_per_h": 5}]}, "processes[0].inflow_t_per_h", "OUT_OF_RANGE"),
        ({"treatments": [{"name": "T", "removal_fraction.a": 95}]}, "treatments[0].removal_fraction.a", "OUT_OF_RANGE"),
        ({"objective": "cost"}, "objective", "NO_COSTS"),
        ({"link_rules": [{"from_node": "Fresh", "to_node": "A"}]}, "link_rules[0]", "ONE_OF"),
        (
            {"audit": {"pipes": [{"from_node": "A", "to_node": "discharge", "t_per_h": 1}] * 2}},
            "audit.pipes[1]",
            "DUPLICATE_NAME",
        ),
        ({"audit": {}, "warm_start": {}}, "warm_start", "AUDIT_WITH_WARM_START"),
    ],
)
def test_one_mistake_gives_one_fault(fields, field, reason):
    with pytest.raises(InvalidInput) as error:
        solve_in_process(site(**{"supplies": [FRESH], "processes": [A], **fields}))
    assert [(fault.field, fault.reason) for fault in error.value.faults] == [(field, reason)]
