from tests.conformance.kits import Kit
from tests.services.openpit.pit_kit import BAD_INPUTS


def join_the_first_cut_to_the_last(plan):
    (cut,) = (each.values for each in plan.blocks.columns if each.name == "cut")
    last = max(cut)
    cut[:] = [1 if each == last else each for each in cut]


KIT = Kit(
    "openpit/cuts",
    BAD_INPUTS | {"sizes out of order": ({"cutting.min_blocks": 99}, "cutting.min_blocks", "MIN_ABOVE_MAX")},
    explains={"baselines"},
    broken_plan=join_the_first_cut_to_the_last,
)
