import pytest

from headframe.errors import InvalidInput
from headframe_sdk.cases.edits import edit
from tests.support.requests import example


def test_fields_rows_keys_and_lists_are_set_and_removed():
    request = example("openpit/schedule")
    edits = {
        "periods": "12",
        "cash_timing": "middle",
        "capacities[1].max": "2e6",
        "capacities[1].destinations": "mill; leach",
        "economics.plants[0].recovery_fraction.CU": "90%",
        "economics.plants[0].recovery_fraction.au": None,
        "capacities[0]": None,
        "options": None,
    }
    for path, value in edits.items():
        edit(request, path, value)
    assert (request.periods, request.cash_timing, request.HasField("options")) == (12, 2, False)
    assert (request.capacities[0].max, list(request.capacities[0].destinations)) == (2e6, ["mill", "leach"])
    assert dict(request.economics.plants[0].recovery_fraction) == {"cu": 0.9}


@pytest.mark.parametrize(
    ("path", "says"),
    [
        ("period", "Did you mean 'periods'"),
        ("capacities[9].max", "no row 9"),
        ("capacities.max", "Name a row"),
        ("periods[0]", "no row 0"),
        ("slopes", "fields or keys of its own"),
        ("periods", "not a number"),
        ("[", "no field"),
    ],
)
def test_a_bad_edit_says_why(path, says):
    with pytest.raises(InvalidInput, match=says):
        edit(example("openpit/schedule"), path, "many")
