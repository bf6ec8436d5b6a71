"""No list or map in a request is without a limit on its length."""

import pytest

from headframe import catalog
from headframe.catalog import accepts, value_field

UNCOUNTED = {
    "headframe.common.v1.Column.values": "Each operation limits the rows of its own tables.",
    "headframe.common.v1.Column.labels": "There may be one for each row.",
    "google.protobuf.Struct.fields": "They fill a request, whose own limits then apply.",
    "google.protobuf.ListValue.values": "They fill a request, whose own limits then apply.",
}
"""The fields with no `max_items`, and why they need none."""


def collections_in(kinds):
    """Return every list and map that messages of these kinds can hold, at any depth."""
    seen, waiting = set(), list(kinds)
    while waiting:
        if (kind := waiting.pop()) is not None and kind not in seen:
            seen.add(kind)
            waiting += [value_field(field).message_type for field in kind.fields]
    return [field for kind in seen for field in kind.fields if field.is_repeated]


@pytest.fixture(scope="module")
def collections():
    solves = [each.method.input_type for each in catalog.operations().values()]
    return collections_in([*solves, *(each.descriptor.input_type for each in catalog.gateway_methods())])


def test_every_list_and_map_has_a_limit_or_a_reason(collections):
    assert {field.full_name for field in collections if not accepts(field).max_items} == set(UNCOUNTED)


def test_no_limit_is_on_a_bulk_list_which_the_runtime_would_not_check(collections):
    assert [field.full_name for field in collections if accepts(field).bulk and accepts(field).max_items] == []
