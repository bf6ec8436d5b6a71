"""Dispatches inside OpenMines by calling the gateway, as a control system would. It runs in OpenMines' own Python.

    python openmines_adapter.py CONFIG MINE_JSON HOST:PORT DISPATCHER SEED...

It only reads the simulator, and only what a fleet system knows: where each truck is and is going, how long past trips
and repairs took, and who is in which queue. It never looks at the simulator's jams, repairs or random numbers.
"""

import contextlib
import http.client
import io
import json
import logging
import random
import statistics
import sys
import time
from collections import Counter
from importlib import import_module

import numpy as np
from openmines.src.cli.run import run_dispatch_sim
from openmines.src.dispatcher import BaseDispatcher

THEIRS = {
    "ShortestTripDispatcher": "shortest_trip_dispatcher",
    "SPTFDispatcher": "sptf_dispatcher",
    "SQDispatcher": "sq_dispatcher",
    "FixedGroupDispatcher": "fixed_group_dispatcher",
    "RandomDispatcher": "random_dispatcher",
}
STATES = {"waiting for shovel": "queued", "loading": "loading", "waiting for dumper": "to_dump", "unloading": "dumping"}


class History:
    """A fit to the site's records: a trip takes `slowness` × its free time + `delay` × the trucks ahead + `stop`."""

    def __init__(self):
        self._normal, self._moment, self.repairs_min = np.eye(3), np.array([1.0, 0.0, 0.0]), []
        self.slowness, self.delay, self.stop = 1.0, 0.0, 0.0

    def add_trip(self, free_min, trucks_ahead, taken_min):
        row = np.array([free_min, trucks_ahead, 1])
        self._normal, self._moment = self._normal + np.outer(row, row), self._moment + row * taken_min
        self.slowness, self.delay, self.stop = np.maximum(
            np.linalg.solve(self._normal, self._moment), [1, 0, 0]
        ).tolist()

    def repair_left_min(self, so_far_min):
        longer = [each - so_far_min for each in self.repairs_min if each > so_far_min]
        return statistics.mean(longer) if longer else so_far_min


class Headframe(BaseDispatcher):
    def __init__(self, layout, ask, history):
        super().__init__()
        self.name, self._layout, self._ask, self._history = "Headframe", layout, ask, history
        self._kinds = {each["payload_t"]: each["name"] for each in layout["truck_types"]}
        self._km = {}
        for route in layout["routes"]:
            self._km[route["source"], route["destination"]] = route.get("loaded_km")
            self._km[route["destination"], route["source"]] = route["empty_km"]
        self._trips, self._stalled = {}, {}

    def give_init_order(self, truck, mine):
        return self._order(truck, mine, "face", mine.load_sites)

    def give_back_order(self, truck, mine):
        return self._order(truck, mine, "face", mine.load_sites)

    def give_haul_order(self, truck, mine):
        return self._order(truck, mine, "destination", mine.dump_sites)

    def _order(self, truck, mine, wanted, sites):
        now, history = mine.env.now, self._history
        for other in mine.trucks:
            if other.name in self._trips and other.current_location.name == self._trips[other.name][0][1]:
                road, left, free_min, ahead = self._trips.pop(other.name)
                if road[0] != mine.charging_site.name:  # Leaving the park together says nothing of the haul roads.
                    history.add_trip(free_min, ahead, self._arrived(other) - left)
        types = [
            each | {"loaded_km_per_h": each["loaded_km_per_h"] / history.slowness}
            for each in self._layout["truck_types"]
        ]
        stop_km = history.stop * statistics.mean(each["loaded_km_per_h"] for each in types) / 60
        routes = [
            each
            | {leg: km + stop_km for leg, km in each.items() if leg.endswith("_km")}
            | {"delay_min_per_truck": history.delay}
            for each in self._layout["routes"]
        ]
        snapshot = {
            "mine": self._layout | {"truck_types": types, "routes": routes},
            "trucks": self._reports(mine),
            "shift_left_min": mine.total_time - now,
        }
        order = next(each for each in self._ask(snapshot)["assignments"] if each["truck"] == truck.name)
        road = truck.current_location.name, order[wanted]
        ahead = Counter(each[0] for each in self._trips.values())[road]
        self._trips[truck.name] = road, now, 60 * self._km[road] / truck.truck_speed, ahead
        return [each.name for each in sites].index(order[wanted])

    @staticmethod
    def _arrived(truck):
        leg = "haul" if truck.current_location in truck.mine.dump_sites else "unhaul"
        return truck.event_pool.get_even_by_type(leg)[-1].info["end_time"] or truck.env.now

    def _reports(self, mine):
        now, history, reports = mine.env.now, self._history, {}
        for shovel in (each for site in mine.load_sites for each in site.shovel_list):
            for request in (*shovel.res.users, *shovel.res.queue):
                reports[request.truck.name] = {"shovel": shovel.name}
            loading = [each.truck for each in shovel.res.users if each.truck.status == "loading"]
            if shovel.name in self._stalled and self._stalled[shovel.name][0] not in loading:
                history.repairs_min.append(now - self._stalled.pop(shovel.name)[1])
            for truck in loading:
                due = shovel.last_service_time + truck.truck_capacity / shovel.shovel_tons * shovel.shovel_cycle_time
                if now > due + 1e-6:
                    self._stalled.setdefault(shovel.name, (truck, due))
                reports[truck.name]["ready_min"] = history.repair_left_min(now - due) if now > due + 1e-6 else due - now
        for truck in mine.trucks:
            report = reports.setdefault(truck.name, {})
            place = (truck.current_location or mine.charging_site).name
            report.update(name=truck.name, truck_type=self._kinds[truck.truck_capacity], place=place)
            report["state"] = STATES.get(truck.status, "loaded" if truck.truck_load else "empty")
            if truck.status == "unrepairable":
                report["state"] = "down"
            elif truck.name in self._trips:
                (_, place), left, free_min, ahead = self._trips[truck.name]
                trip_min = history.slowness * free_min + history.delay * ahead + history.stop
                left = now if truck.status == "repairing" else left  # It has not set off yet.
                report.update(
                    state="to_dump" if truck.truck_load else "to_shovel", from_place=report["place"], place=place
                )
                report["ready_min"] = max(
                    left + trip_min - now, 0.2 * trip_min
                )  # One that is late is still some way off.
            else:
                report.setdefault("ready_min", 0)
        return list(reports.values())


def through_the_gateway(address):
    connection = http.client.HTTPConnection(address, timeout=60)

    def ask(snapshot):
        connection.request("POST", "/v1/dispatch/assign", json.dumps(snapshot).encode())
        answer = json.load(connection.getresponse())
        assert "error" not in answer, answer
        return answer

    return ask


def run_shift(dispatcher, config, seed):
    """Return the tonnes tipped, and the processor time of the simulation alone, without its frames for animation."""
    seen = {}
    first_order = dispatcher.update_mine

    def watched(mine):
        seen.setdefault("started", time.process_time())
        seen.update(mine=mine, ended=time.process_time())
        first_order(mine)

    dispatcher.update_mine = watched
    random.seed(seed)
    np.random.seed(seed)
    with contextlib.redirect_stdout(io.StringIO()):
        run_dispatch_sim(dispatcher, config)
    tonnes = sum(dumper.dumper_tons for site in seen["mine"].dump_sites for dumper in site.dumper_list)
    return tonnes, seen["ended"] - seen["started"]


def main(config, layout, address, name, *seeds):
    logging.disable(logging.CRITICAL)
    history = History()
    for seed in map(int, seeds):
        if name in THEIRS:
            dispatcher = getattr(import_module(f"openmines.src.dispatch_algorithms.{THEIRS[name]}"), name)()
        else:
            dispatcher = Headframe(json.loads(layout), through_the_gateway(address), history)
        print(json.dumps(run_shift(dispatcher, config, seed)), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
