from tests.conformance.kits import Kit
from tests.services.dispatch.mines import MINE_FAULTS


def overload_a_path(plan):
    plan.paths[0].t_per_h += 5000


KIT = Kit("dispatch/allocate", MINE_FAULTS, explains={"baselines"}, broken_plan=overload_a_path)
