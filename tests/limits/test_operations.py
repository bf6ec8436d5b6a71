"""Seeded mutations of each operation's examples give an answer or a refusal, and nothing else.

HEADFRAME_FUZZ multiplies the number of trials, and HEADFRAME_FUZZ_SEED draws others.
"""

import pytest

from headframe import catalog
from headframe.common.v1.report_pb2 import STATUS_UNSPECIFIED
from headframe.errors import InvalidInput
from headframe_examples import examples_of
from tests.limits import mutations
from tests.limits.mutations import described, mutated, mutations_of
from tests.limits.trials import answer_or_refusal, draws, rounds
from tests.support.requests import auditing, copy_of, example

SECONDS = 0.02 if rounds() == 1 else 0.3


def starting_points(operation):
    """Return the first example. A longer run takes them all, and audits of their plans."""
    if rounds() == 1:
        return [example(operation.key)]
    requests = [example(operation.key, name) for name in examples_of(operation.service, operation.name)]
    if "audit" not in operation.method.input_type.fields_by_name:
        return requests
    return [*requests, *(auditing(each, answer_or_refusal(copy_of(each), 1).plan) for each in requests)]


@pytest.mark.parametrize("operation", catalog.operations().values(), ids=lambda each: each.key)
def test_a_mutated_example_is_answered_or_refused(operation):
    draw = draws(operation.key)
    choices = [(each, list(mutations_of(each))) for each in starting_points(operation)]
    for _ in range(4 * rounds()):
        request, possible = draw.choice(choices)
        chosen = draw.sample(possible, draw.choice([1, 1, 2]))
        print(described(chosen))  # Shown if it fails.
        outcome = answer_or_refusal(mutated(request, *chosen), SECONDS)
        assert isinstance(outcome, InvalidInput) or outcome.report.status != STATUS_UNSPECIFIED


@pytest.mark.parametrize(
    ("key", "name", "mutation"),
    [
        ("water/allocate", "loads", ("processes[*].load_g_per_h[0]", mutations.TINY)),
        ("water/allocate", "loads", ("processes[0].load_g_per_h[*]", mutations.TINY)),
        ("water/allocate", "treatment", ("treatments[0].cost_per_t", mutations.TINY)),
        ("openpit/schedule", "", ("capacities[0].min", 1e-6)),
    ],
    ids=lambda each: each[0] if isinstance(each, tuple) else None,
)
def test_an_extreme_that_once_failed_is_answered(key, name, mutation):
    """Numbers next to nothing broke the water model, and a tiny floor was taken to be met by mining nothing."""
    assert not isinstance(answer_or_refusal(mutated(example(key, name), mutation), 0.2), InvalidInput)


@pytest.mark.parametrize(
    ("key", "changes", "field"),
    [
        ("dispatch/assign", [("mine.faces[0].predecessors", [""])], "mine.faces[0].predecessors[0]"),
        ("dispatch/simulate", [("mine.parks", ["", ""])], "mine.parks[1]"),
        (
            "openpit/port",
            [("audit.trips", mutations.add_row), ("audit.trips[0].trips", mutations.LARGEST_INTEGER)],
            "audit.trips[0].trips",
        ),
    ],
)
def test_a_slip_that_once_failed_is_refused(key, changes, field):
    refusal = answer_or_refusal(mutated(example(key), *changes), 0.2)
    assert field in [each.field for each in refusal.faults]
