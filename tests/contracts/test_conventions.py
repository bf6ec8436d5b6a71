"""The conventions of docs/api.md, held against every contract."""

import re

import pytest
from google.protobuf.descriptor import FieldDescriptor

from headframe import catalog
from headframe.haulage.v1 import fleet_pb2

OPERATIONS = catalog.operations().values()
LISTS = [each for each in catalog.gateway_methods() if each.name.startswith("List")]
NUMBERS = FieldDescriptor.CPPTYPE_DOUBLE, FieldDescriptor.CPPTYPE_INT32
MISNAMED = {
    "a qualifier comes first": r"_(max|mean|p10|p50|p90)$|(^|_)(t|grade|fraction|percent)_min$|_max_",
    "a unit has one spelling": r"_(tonnes|tons|kt|hr|hrs|sec|secs|mins|metres|meters|pct|deg|tph|kph|kmh|gpt|yr)(_|$)",
    "a discount is a fraction": r"discount(_rate|_percent)?$",
    "a span has a first and a last": r"^(start|end|from|to)_(period|year)$",
    "a miss has a penalty": r"(shortfall|excess)_cost",
    "rock is stocked and reclaimed": r"rehandl|stockpiled|(^|_)piles?(_|$)",
    "spelling is British": r"ization|center|color|neighbor",
}


def fields_under(kinds):
    """Return the fields of our own messages, and of all that those hold."""
    waiting, seen = list(kinds), {}
    while waiting:
        kind = waiting.pop()
        if kind is not None and kind.full_name.startswith("headframe.") and kind not in seen:
            seen[kind] = kind.fields
            waiting += [catalog.value_field(each).message_type for each in kind.fields]
    return [field for fields in seen.values() for field in fields]


INPUTS = fields_under(each.method.input_type for each in OPERATIONS)
FIELDS = fields_under(kind for each in OPERATIONS for kind in (each.method.input_type, each.method.output_type))
INPUT_NUMBERS = [each for each in INPUTS if catalog.value_field(each).cpp_type in NUMBERS]


@pytest.mark.parametrize("operation", OPERATIONS, ids=lambda each: each.key)
def test_an_operation_has_the_common_envelope_and_takes_its_own_plan_back(operation):
    asked, answered = operation.method.input_type.fields_by_name, operation.method.output_type.fields_by_name
    assert asked["options"].message_type.full_name == "headframe.common.v1.Options"
    assert answered["report"].message_type.full_name == "headframe.common.v1.Report"
    assert asked["options"].number == answered["report"].number == 1
    for name in {"audit", "warm_start"} & set(asked):
        assert asked[name].message_type is answered["plan"].message_type


@pytest.mark.parametrize("rule", MISNAMED)
def test_names_follow_the_conventions(rule):
    assert [each.full_name for each in FIELDS if re.search(MISNAMED[rule], each.name)] == []


def test_a_number_that_may_be_left_out_is_explained():
    free = [each for each in INPUT_NUMBERS if not catalog.accepts(each).required]
    assert [each.full_name for each in free if not catalog.comment(each.full_name)] == []


def test_a_required_number_that_may_be_zero_is_optional():
    """Otherwise 0 could not be told from absence, and would be refused."""
    plain = [each for each in INPUT_NUMBERS if not each.is_repeated and not each.has_presence]
    limits = {each.full_name: catalog.accepts(each) for each in plain}
    assert [name for name, it in limits.items() if it.required and it.min <= 0 and not it.HasField("above")] == []


def test_a_fraction_cannot_be_given_in_per_cent():
    fractions = [each for each in INPUT_NUMBERS if each.name.endswith("fraction")]
    read = [each for each in fractions if not catalog.comment(each.full_name).startswith("Output only")]
    assert [each.full_name for each in read if not 0 < catalog.accepts(each).max <= 10] == []


def test_cash_timing_is_one_type():
    kinds = {each.enum_type.full_name for each in FIELDS if each.name == "cash_timing"}
    assert kinds == {"headframe.common.v1.CashTiming"}


def test_trucks_and_loaders_are_costed_alike():
    """Each has its own copy of these fields, so that its table stays flat."""

    def costs(kind):
        fields = [each for each in kind.DESCRIPTOR.fields if each.number >= kind.PRICE_FIELD_NUMBER]
        return [
            (each.name, each.has_presence, catalog.accepts(each), catalog.comment(each.full_name)) for each in fields
        ]

    assert costs(fleet_pb2.Loader) == costs(fleet_pb2.FleetTruck)


@pytest.mark.parametrize("method", LISTS, ids=lambda each: each.name)
def test_lists_are_paged_alike(method):
    asked = method.descriptor.input_type.fields_by_name
    assert catalog.accepts(asked["page_size"]).max == 1000
    assert catalog.comment(asked["page_size"].full_name) == "Absent: 50."
    assert "page_token" in asked
    assert "next_page_token" in method.descriptor.output_type.fields_by_name
