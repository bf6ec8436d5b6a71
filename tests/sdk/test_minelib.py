"""MineLib instances as cases."""

import pytest

from headframe.errors import InvalidInput
from headframe_runtime.operation import solve_in_process as solve
from headframe_sdk import load_case

UPIT = "% a comment\r\nTYPE: UPIT\r\nNBLOCKS: 3\r\n\r\nOBJECTIVE FUNCTION:\r\n2 -5e19\r\n0\t9\r\n1 -4\r\nEOF\r\n"
PREC = "0 1 1\n1 0\n2 0\n"
PCPSP = """NAME: tiny 1
NBLOCKS: 3
NPERIODS: 2
NDESTINATIONS: 2
NRESOURCE SIDE CONSTRAINTS: 1
NGENERAL_SIDE_CONSTRAINTS: 0
DISCOUNT_RATE: 0.25
RESOURCE_CONSTRAINT_LIMITS:
0 0 L 5
0 1 I 1 10
OBJECTIVE_FUNCTION:
0 -1 100
1 -4 -5e19
2 -1 10
RESOURCE_CONSTRAINT_COEFFICIENTS:
0 1 0 10
2 1 0 10
"""


def load(folder, text, kind, prec=PREC, operation=None):
    (folder / f"tiny.{kind}").write_text(text)
    (folder / "tiny.prec").write_text(prec)
    return load_case("openpit", operation or ("pit" if kind == "upit" else "schedule"), folder / f"tiny.{kind}").request


def test_a_upit_file_is_a_case_and_a_forbidden_block_is_never_mined(tmp_path):
    response = solve(load(tmp_path, UPIT, "upit"))
    assert (response.report.objective, response.HasField("surface")) == (5, False)
    assert solve(load(tmp_path, UPIT, "upit", prec="0 2 1 2\n1 0\n2 0\n")).totals.blocks == 0


def test_a_pcpsp_file_has_numbered_destinations_split_blocks_and_an_undiscounted_first_period(tmp_path):
    response = solve(load(tmp_path, PCPSP, "pcpsp"))
    assert response.report.objective == pytest.approx(4.5 + (100 - 4) / 1.25)
    assert [(each.period, each.destination, each.blocks) for each in response.deliveries] == [
        (1, "0", 0.5),
        (1, "1", 0.5),
        (2, "0", 1),
        (2, "1", 1),
    ]


@pytest.mark.parametrize(
    ("text", "kind", "prec", "says"),
    [
        (UPIT.partition("1 -4")[0], "upit", PREC, "2 of 3 blocks"),
        (UPIT, "upit", "0 2 1\n1 0\n2 0\n", "tiny.prec, line 1: The predecessors do not match"),
        (UPIT, "upit", "0 1 7\n1 0\n2 0\n", "line 1: Block 7 is unknown"),
        (UPIT, "upit", "0 0\n0 0\n2 0\n", "line 2: Block 0 appears twice"),
        (UPIT, "upit", "", "0 of 3 blocks"),
        (PCPSP[:-4], "pcpsp", PREC, "line 17: 4 numbers are expected"),
        (PCPSP.partition("RESOURCE_CONSTRAINT_C")[0], "pcpsp", PREC, "no RESOURCE_CONSTRAINT_COEFFICIENTS"),
        (PCPSP.replace("0 1 I 1 10\n", ""), "pcpsp", PREC, "1 of 2 limits"),
        (PCPSP.replace("I 1 10", "I 1"), "pcpsp", PREC, "line 10: A limit is"),
        (PCPSP.replace("2 1 0 10", "2 2 0 10"), "pcpsp", PREC, "line 17: Destination 2 is unknown"),
        (PCPSP.replace("0 -1 100", "0 -1 nan"), "pcpsp", PREC, "line 12: Finite numbers"),
        (PCPSP.replace("GENERAL_SIDE_CONSTRAINTS: 0", "GENERAL_SIDE_CONSTRAINTS: 2"), "pcpsp", PREC, "not supported"),
        (PCPSP, "cpit", PREC, "line 12: .* but there are more"),
    ],
    ids=range(13),
)
def test_a_damaged_instance_is_refused_with_its_line(tmp_path, text, kind, prec, says):
    with pytest.raises(InvalidInput, match=says):
        load(tmp_path, text, kind, prec)


def test_an_instance_for_another_operation_says_which(tmp_path):
    with pytest.raises(InvalidInput, match="is a case for `openpit schedule`"):
        load(tmp_path, PCPSP, "pcpsp", operation="pit")
