"""The operations of the dispatch service."""

from headframe.dispatch.v1 import assign_pb2, mine_pb2, simulate_pb2
from headframe_dispatch.allocate import answer as allocate
from headframe_dispatch.allocate.request import validate as validate_allocate
from headframe_dispatch.assign import answer as assign
from headframe_dispatch.shift import answer as shift
from headframe_dispatch.shift.validate import validate as validate_shift
from headframe_dispatch.simulate import answer as simulate
from headframe_dispatch.simulate.request import validate as validate_simulate
from headframe_runtime.operation import Implementation
from headframe_runtime.run import Run, Settings

_TINY = mine_pb2.Mine(
    truck_types=[mine_pb2.TruckType(name="truck", payload_t=100, count=1)],
    shovels=[mine_pb2.Shovel(name="shovel", face="face", t_per_h=1000)],
    faces=[mine_pb2.Face(name="face", material="rock")],
    destinations=[mine_pb2.Destination(name="dump", materials=["rock"])],
    routes=[mine_pb2.Route(source="face", destination="dump", loaded_min=5, empty_min=5)],
)
_FOR_EVER = Settings(time_limit_seconds=1e6)


def _warm_up_assign() -> None:
    """Compile the policies, or load them from numba's cache."""
    truck = assign_pb2.TruckReport(state=assign_pb2.TRUCK_STATE_EMPTY, place="dump")
    assign.answer(assign_pb2.AssignRequest(mine=_TINY, trucks=[truck]), Run.start(_FOR_EVER))


def _warm_up_simulate() -> None:
    simulate.answer(simulate_pb2.SimulateRequest(mine=_TINY, length_h=1, replications=1), Run.start(_FOR_EVER))


OPERATIONS = {
    "shift": Implementation(validate_shift, shift.answer, lambda: None),
    "allocate": Implementation(validate_allocate, allocate.answer, lambda: None),
    "assign": Implementation(assign.validate, assign.answer, _warm_up_assign, unchanging=("mine", "allocation")),
    "simulate": Implementation(validate_simulate, simulate.answer, _warm_up_simulate),
}
