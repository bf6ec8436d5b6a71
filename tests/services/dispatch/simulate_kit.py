from tests.conformance.kits import Kit
from tests.services.dispatch.mines import MINE_FAULTS

KIT = Kit("dispatch/simulate", MINE_FAULTS, explains={"baselines"})
