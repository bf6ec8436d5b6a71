import pytest
from hypothesis import given
from hypothesis import strategies as st

from headframe import catalog, errors, wire
from headframe.text import listed, number, quantity
from headframe_runtime.operation import implementations, module_of


@pytest.mark.parametrize("service", catalog.services().values(), ids=lambda each: each.name)
def test_a_service_implements_exactly_its_contract(service):
    assert set(implementations(module_of(service.name))) == {each.name for each in service.operations}
    for each in service.operations:
        assert each.summary and service.summary


def test_comments_survive_for_help_text():
    assert catalog.comment("headframe.flow.v1.LinkChange.capacity_t") == "0 is an outage."


@given(st.lists(st.text(min_size=1, max_size=3000), min_size=1, max_size=80))
def test_any_faults_fit_in_a_trailer_and_come_back_counted(texts):
    status = errors.InvalidInput([errors.Fault(text, text * 9, "BAD", {"name": text}) for text in texts]).to_status()
    assert status.ByteSize() + 3 * len(status.message.encode()) < 7000
    again = errors.from_status(status)
    assert again.fault_count == len(texts)
    assert texts[0].startswith(again.faults[0].metadata["name"].removesuffix("..."))


def test_errors_keep_their_kind_and_hint_across_the_wire():
    again = errors.from_status(errors.Exhausted("Full.", "SERVICE_FULL", 1.5).to_status())
    assert (type(again), again.reason, again.retry_seconds) == (errors.Exhausted, "SERVICE_FULL", 1.5)


@pytest.mark.parametrize("offered", ["a\r\nx-admin: 1", "", "x" * 65, "é", "ok\n", None])
def test_a_request_id_that_is_unsafe_in_a_header_is_replaced(offered):
    assert wire.request_id(offered) != offered


def test_numbers_are_written_for_people():
    assert [number(x) for x in (21941.4, 1800.0, 0.00012, -3.0, 2.5e6)] == [
        "21,941.4",
        "1,800",
        "0.00012",
        "-3",
        "2,500,000",
    ]
    assert (quantity(1, "faces"), quantity(5, "money/h"), listed("abcd", most=2)) == (
        "1 face",
        "5 an hour",
        "a, b and 2 more",
    )
