from tests.conformance.kits import Kit
from tests.services.openpit.pit_kit import BAD_INPUTS

KIT = Kit("openpit/shells", BAD_INPUTS, explains=set())
