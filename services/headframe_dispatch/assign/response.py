"""Orders as a control system and a driver read them."""

from headframe.dispatch.v1 import assign_pb2 as pb
from headframe.text import listed, number
from headframe_dispatch.assign.check import Order, Orders
from headframe_dispatch.assign.snapshot import NONE, Snapshot, Truck

MOST_NAMED = 4
_RULES = {
    pb.POLICY_LOOK_AHEAD: "Least fleet time",
    pb.POLICY_FIXED: "Shortest queue, as its own face is shut or not given",
    pb.POLICY_SHORTEST_QUEUE: "Shortest queue",
    pb.POLICY_EARLIEST_LOADING: "Earliest loading",
    pb.POLICY_WHITE_OLSON: "Neediest face",
}


def assignments(snapshot: Snapshot, orders: Orders, policy: pb.Policy.ValueType) -> list[pb.Assignment]:
    placed = {each.name: index for index, each in enumerate(snapshot.trucks)}
    found = []
    for name in snapshot.asking:
        if name in snapshot.unplaced:
            found.append(pb.Assignment(truck=name, reason=snapshot.unplaced[name]))
            continue
        truck = snapshot.trucks[placed[name]]
        order = orders.get(placed[name])
        if order is None:
            what = "destination that takes its load" if truck.state == pb.TRUCK_STATE_LOADED else "shovel"
            found.append(pb.Assignment(truck=name, reason=f"There is no open {what} that it can reach."))
        elif truck.state == pb.TRUCK_STATE_LOADED:
            found.append(_to_dump(snapshot, truck, order))
        else:
            found.append(_to_face(snapshot, truck, order))
            found[-1].reason = _why_that_face(snapshot, truck, order, policy)
    return found


def provisional(snapshot: Snapshot, orders: Orders) -> list[pb.Assignment]:
    tipping = pb.TRUCK_STATE_TO_DUMP, pb.TRUCK_STATE_DUMPING
    soon_free = ((snapshot.trucks[index], order) for index, order in orders.items() if order.face != NONE)
    return [_to_face(snapshot, truck, order) for truck, order in soon_free if truck.state in tipping]


def summary(orders: list[pb.Assignment]) -> str:
    sent = [each for each in orders if each.HasField("arrival_min")]
    if len(orders) == 1:
        (order,) = orders
        if not sent:
            return f"{order.truck} is to stand and ask again. {order.reason}"
        where = order.shovel or order.destination
        return f"{order.truck} goes to {where}, arriving in {order.arrival_min:.1f} min. {order.reason}"
    sentences = []
    if sent:
        sentences.append(
            f"Send {listed([f'{each.truck} to {each.shovel or each.destination}' for each in sent], MOST_NAMED)}."
        )
    if standing := [each.truck for each in orders if not each.HasField("arrival_min")]:
        sentences.append(f"{listed(standing, MOST_NAMED)} must stand and ask again.")
    return " ".join(sentences) or "No truck is asking."


def _to_face(snapshot: Snapshot, truck: Truck, order: Order) -> pb.Assignment:
    mine = snapshot.mine
    return pb.Assignment(
        truck=truck.name,
        face=mine.faces[order.face].name,
        shovel=mine.shovels[order.shovel].name,
        destination="" if order.destination == NONE else mine.destinations[order.destination].name,
        hold_min=order.hold_min,
        arrival_min=order.arrival_min,
        wait_min=order.start_min - order.arrival_min,
    )


def _to_dump(snapshot: Snapshot, truck: Truck, order: Order) -> pb.Assignment:
    mine = snapshot.mine
    path = (truck.place, order.destination)
    wait_min = order.dump_start_min - order.dump_arrival_min
    if sum(mine.takes(truck.place, each) for each in range(len(mine.destinations))) == 1:
        reason = f"It alone takes {mine.faces[truck.place].material}"
    elif snapshot.t_per_h[path]:
        reason = f"Best for the plan; path {_against_target(snapshot.behind_t[path])}"
    else:
        reason = "Quickest to tip and get back"
    return pb.Assignment(
        truck=truck.name,
        destination=mine.destinations[order.destination].name,
        arrival_min=order.dump_arrival_min,
        wait_min=wait_min,
        reason=f"{reason}.",
    )


def _why_that_face(snapshot: Snapshot, truck: Truck, order: Order, policy: pb.Policy.ValueType) -> str:
    if order.hold_min:
        return "Held until the face is due a load."
    parts = ["Its own face" if policy == pb.POLICY_FIXED and truck.home == order.face else _RULES[policy]]
    if (targeted := snapshot.t_per_h[order.face] > 0).any():
        parts.append(f"face {_against_target(snapshot.behind_t[order.face][targeted].sum())}")
    return "; ".join(parts) + "."


def _against_target(behind_t: float) -> str:
    if abs(behind_t) < 0.5:
        return "on target"
    return f"{number(round(abs(behind_t)))} t {'behind' if behind_t > 0 else 'ahead'}"
