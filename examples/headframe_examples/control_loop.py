"""How a control system calls `dispatch assign`: with a deadline, a few retries, and a fallback of its own.

    python -m headframe_examples.control_loop HOST:PORT

It needs only gRPC and the stubs. Here the snapshots are synthetic, and orders are printed.
"""

import os
import sys
import time

import grpc

from headframe.dispatch.v1 import assign_pb2 as pb
from headframe.dispatch.v1.dispatch_pb2_grpc import DispatchServiceStub
from headframe_examples.synthetic.dispatch import open_pit, snapshot

PATIENCE_SECONDS = 1.0
"""How long a driver may be kept waiting, over all attempts."""
ATTEMPT_SECONDS = 0.3
PASSING = grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.DEADLINE_EXCEEDED, grpc.StatusCode.RESOURCE_EXHAUSTED


def _key(name: str) -> str:
    """Headframe matches names whatever their case and spacing, so the fallback must too."""
    return " ".join(name.casefold().split())


class Dispatcher:
    def __init__(self, channel: grpc.Channel, api_key: str = "") -> None:
        self._service = DispatchServiceStub(channel)  # type: ignore[no-untyped-call]
        self._metadata = [("authorization", f"Bearer {api_key}")] if api_key else []
        self._likely: dict[str, pb.Assignment] = {}

    def orders(self, request: pb.AssignRequest) -> list[pb.Assignment]:
        """Return an order for each truck that is asking, whatever becomes of the call."""
        give_up = time.monotonic() + PATIENCE_SECONDS
        pause = 0.02
        while (left := give_up - time.monotonic()) > 0:
            try:  # The call is stateless, so repeating it is safe.
                response = self._service.Assign(request, timeout=min(left, ATTEMPT_SECONDS), metadata=self._metadata)
            except grpc.RpcError as error:
                if error.code() not in PASSING:  # Bad input or a bad key will not mend itself.
                    print(f"Headframe refused the snapshot: {error.details()}", file=sys.stderr)
                    break
                time.sleep(min(pause := 2 * pause, max(give_up - time.monotonic(), 0)))
            else:
                self._likely = {each.truck: each for each in response.provisional}
                return list(response.assignments)
        asking = pb.TRUCK_STATE_EMPTY, pb.TRUCK_STATE_LOADED
        return [self._fallback(each, request) for each in request.trucks if each.state in asking]

    def _fallback(self, truck: pb.TruckReport, request: pb.AssignRequest) -> pb.Assignment:
        """Follow the last provisional order, or else any open road. A load goes only where its material is taken."""
        mine = request.mine
        closed = {_key(each.equipment) for each in request.outages}
        order = pb.Assignment(truck=truck.name, reason="Fallback: Headframe did not answer.")
        here = _key(truck.place)
        roads = {(_key(each.source), _key(each.destination)) for each in mine.routes}
        roads |= {(_key(each.source), _key(each.destination)) for each in mine.cycles}
        if truck.state == pb.TRUCK_STATE_LOADED:
            load = {_key(each.material) for each in mine.faces if _key(each.name) == here}
            takers = (each.name for each in mine.destinations if load.intersection(map(_key, each.materials)))
            ends = (each for each in takers if _key(each) not in closed and (here, _key(each)) in roads)
            order.destination = next(ends, "")
        else:
            working = (each.face for each in mine.shovels if _key(each.name) not in closed)
            faces = {_key(each): each for each in working if (_key(each), here) in roads}
            likely = _key(self._likely.get(truck.name, order).face)
            order.face = faces.get(likely) or next(iter(faces.values()), "")
        return order


def main(server: str = "127.0.0.1:50050") -> None:
    mine = open_pit(shovels=4, faces=4, trucks=22, endless=True)
    with grpc.insecure_channel(server, [("grpc.max_reconnect_backoff_ms", 1000)]) as channel:
        dispatcher = Dispatcher(channel, os.environ.get("HEADFRAME_API_KEY", ""))
        for turn in range(3):
            for order in dispatcher.orders(snapshot(mine, asking=2, seed=turn)):
                print(f"{order.truck} to {order.face or order.destination or 'nowhere yet'}. {order.reason}")


if __name__ == "__main__":
    main(*sys.argv[1:])
