import pytest

from headframe.dispatch.v1.assign_pb2 import AssignResponse
from headframe_cli import summary

REASON = (
    "[/bold] is furthest behind its target, and the queue at the other shovel would cost the fleet four minutes more."
)


@pytest.mark.parametrize(("width", "between"), [(80, ["reason", "T5:"]), (110, [])], ids=["below", "beside"])
def test_a_last_column_of_text_is_wrapped_and_numbers_stay_whole(monkeypatch, capsys, width, between):
    monkeypatch.setattr(summary, "PIPE_WIDTH", width)
    row = {"truck": "T5", "face": "B2-1", "arrival_min": 11.0167, "wait_min": 0.983333, "reason": REASON}
    summary.print_summary(AssignResponse(assignments=[row]))
    table = capsys.readouterr().out.partition("Assignments")[2]
    assert max(map(len, table.splitlines())) <= width
    assert " ".join(table.split()).endswith(" ".join(["11.0167", "0.983333", *between, REASON]))
