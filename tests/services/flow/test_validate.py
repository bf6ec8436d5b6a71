import pytest

from headframe.errors import InvalidInput
from headframe_runtime.operation import solve_in_process
from tests.services.flow.mines import face, link, mine

A = face("A", max_periods=1)
BIN = {"node": "level", "material": "ore", "capacity_t": 10}


@pytest.mark.parametrize(
    ("fields", "field", "reason"),
    [
        ({"faces": [face("A", grade=None)]}, "faces[0].grade_g_per_t", "REQUIRED"),
        ({"faces": [face("A") | {"t_per_period": {"oer": 5}}]}, "faces[0].t_per_period", "NO_ORE"),
        ({"faces": [face("A", waste_t=5)], "mill": {"max_t.waste": 0}}, "faces[0].node", "NO_WAY_OUT"),
        ({"faces": [face("A"), face("B", predecessors="A")]}, "faces[1].predecessors[0]", "ENDLESS_PREDECESSOR"),
        ({"faces": [A | {"predecessors": "Z"}]}, "faces[0].predecessors[0]", "UNKNOWN_FACE"),
        (
            {"faces": [A | {"predecessors": "B"}, A | {"name": "B", "predecessors": "A"}]},
            "faces[0].predecessors",
            "CYCLE",
        ),
        ({"faces": [A | {"must_work_periods": 2}]}, "faces[0].must_work_periods[0]", "OUT_OF_RANGE"),
        ({"links": [link("level", "mill")] * 2}, "links[1].name", "DUPLICATE_NAME"),
        ({"mill": {"max_t.wast": 5}}, "terminals[0].max_t.wast", "UNKNOWN_MATERIAL"),
        ({"mill": {"min_grade_g_per_t": 5, "max_grade_g_per_t": 4}}, "terminals[0].min_grade_g_per_t", "OUT_OF_RANGE"),
        ({"terminals": [{"node": "mill"}, {"node": "dump"}]}, "terminals[1].node", "UNKNOWN_NODE"),
        (
            {"storages": [BIN | {"opening_t": 11, "opening_grade_g_per_t": 1}]},
            "storages[0].opening_t",
            "STORAGE_OVERFULL",
        ),
        ({"storages": [BIN | {"opening_t": 5}]}, "storages[0].opening_grade_g_per_t", "REQUIRED"),
        (
            {"link_changes": [{"link": "shat", "first_period": 1, "capacity_t": 0}]},
            "link_changes[0].link",
            "UNKNOWN_LINK",
        ),
        ({"objective": "net_value"}, "value_per_g", "REQUIRED"),
        ({"periods": 0}, "periods", "OUT_OF_RANGE"),
        ({"faces": [face(f"F{n}") for n in range(300)], "periods": 1000}, "periods", "TOO_MANY"),
        ({"audit": {"work": [{"period": 1, "face": "A"}] * 2}}, "audit.work[1]", "DUPLICATE_NAME"),
    ],
)
def test_one_mistake_gives_one_fault(fields, field, reason):
    with pytest.raises(InvalidInput) as error:
        solve_in_process(mine(**{"faces": [A], **fields}))
    assert [(fault.field, fault.reason) for fault in error.value.faults] == [(field, reason)]
