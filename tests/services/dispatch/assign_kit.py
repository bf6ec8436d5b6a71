from tests.conformance.kits import Kit
from tests.services.dispatch.mines import MINE_FAULTS

KIT = Kit("dispatch/assign", MINE_FAULTS, explains=set())
