"""A small request that implies something huge is refused before it is allocated. `benchmarks.scaling` times these."""

import numpy as np
import pytest

from headframe.errors import InvalidInput
from tests.limits.oversize import OVERSIZE
from tests.limits.trials import CAP_MB, answer_or_refusal, memory_cap


@pytest.mark.parametrize(("build", "says"), [pytest.param(*each[1:], id=each[0]) for each in OVERSIZE])
def test_it_is_refused_under_a_memory_cap(build, says):
    refusal = answer_or_refusal(build(), seconds=5)
    assert isinstance(refusal, InvalidInput)
    assert says in str(refusal)


def test_the_cap_stops_an_allocation_and_is_lifted_afterwards():
    with memory_cap(), pytest.raises(MemoryError):
        np.empty(2 * CAP_MB << 20, np.uint8)
    assert np.empty(2 * CAP_MB << 20, np.uint8).size
