"""The operations of the underground service."""

from headframe_runtime.operation import Implementation
from headframe_underground.cave import answer as cave
from headframe_underground.cave.validate import validate as validate_cave
from headframe_underground.footprint import answer as footprint
from headframe_underground.footprint.validate import validate as validate_footprint
from headframe_underground.stopes import answer as stopes
from headframe_underground.stopes.validate import validate as validate_stopes
from headframe_underground.transition import answer as transition
from headframe_underground.transition.validate import validate as validate_transition

OPERATIONS = {
    "stopes": Implementation(validate_stopes, stopes.answer, stopes.warm_up),
    "cave": Implementation(validate_cave, cave.answer, cave.warm_up),
    "footprint": Implementation(validate_footprint, footprint.answer, footprint.warm_up),
    "transition": Implementation(validate_transition, transition.answer, transition.warm_up),
}
