"""The tonnes of a period, the limits on them and the goals for them: what the full model and its outline share.

dig[s,f,k,t]    tonnes that shovel s loads at face f into trucks of type k
haul[f,d,k,t]   tonnes that they take from there to destination d
"""

import math
from collections import defaultdict

from headframe_dispatch.allocate.problem import FULL_MARKS, Problem
from headframe_runtime.backends.builder import Builder, Terms


def reachable_faces(problem: Problem) -> list[list[int]]:
    """Return, for each shovel, the faces that it could be at."""
    mine = problem.mine

    def worth_a_move(s: int, f: int) -> bool:
        return (
            math.isfinite(mine.move_min(s, mine.shovels[s].face, f)) and mine.may_dig(s, f) and mine.faces[f].left_t > 0
        )

    return [
        [f for f in range(len(mine.faces)) if f == each.face or worth_a_move(s, f)]
        for s, each in enumerate(mine.shovels)
    ]


class Hauls:
    def __init__(self, problem: Problem, builder: Builder) -> None:
        self._problem = problem
        self._mine = problem.mine
        self._builder = builder
        self.dig: dict[tuple[int, int, int, int], int] = {}
        self.haul: dict[tuple[int, int, int, int], int] = {}
        self.truck_h: dict[int, float] = {}
        """For a tonne, by column."""
        self._of_fleet: dict[tuple[int, int], list[int]] = defaultdict(list)
        self._to: dict[tuple[int, int], list[tuple[int, int, int]]] = defaultdict(list)
        mine = self._mine
        kinds = range(len(self._mine.truck_types))
        self._ends = {
            (f, k): [
                d for d in range(len(mine.destinations)) if mine.takes(f, d) and math.isfinite(mine.away_min(k, f, d))
            ]
            for f in range(len(mine.faces))
            for k in kinds
        }

    def fastest_t(self, s: int) -> float:
        """The most that a shovel loads in a period."""
        shovel = self._mine.shovels[s]
        t_per_min = max(
            kind.payload_t / each for kind, each in zip(self._mine.truck_types, shovel.load_min, strict=True)
        )
        return t_per_min * shovel.efficiency * self._problem.period_min

    def _add_tonnes(self, k: int, t: int, minutes_a_load: float) -> int:
        column = self._builder.column()
        self.truck_h[column] = minutes_a_load / self._mine.truck_types[k].payload_t / 60
        self._of_fleet[k, t].append(column)
        return column

    def add_digging(self, s: int, f: int, t: int) -> list[tuple[int, float]]:
        """Return each new column with the minutes that a tonne takes the shovel, allowing for its efficiency."""
        shovel = self._mine.shovels[s]
        loading = []
        for k, kind in enumerate(self._mine.truck_types):
            if self._ends[f, k] and self._mine.may_dig(s, f):
                self.dig[s, f, k, t] = self._add_tonnes(k, t, shovel.load_min[k])
                loading.append((self.dig[s, f, k, t], shovel.load_min[k] / kind.payload_t / shovel.efficiency))
        return loading

    def add_hauling(self, f: int, t: int) -> list[int]:
        """What is dug is hauled. Return the new columns.

        sum(dig[s,f,k,t] for s) = sum(haul[f,d,k,t] for d)
        """
        added = []
        for k in range(len(self._mine.truck_types)):
            if digs := [
                (self.dig[s, f, k, t], 1.0) for s in range(len(self._mine.shovels)) if (s, f, k, t) in self.dig
            ]:
                for d in self._ends[f, k]:
                    self.haul[f, d, k, t] = self._add_tonnes(k, t, self._mine.away_min(k, f, d))
                    self._to[d, t].append((f, k, self.haul[f, d, k, t]))
                added += (hauls := [self.haul[f, d, k, t] for d in self._ends[f, k]])
                self._builder.row([*digs, *((each, -1) for each in hauls)], least=0, most=0)
        return added

    def add_goals(self, t: int, length: int = 1) -> None:
        """Limit the fleet and each destination, and price every deviation, over this many periods like `t`.

        truck-hours of loading, travel and tipping <= efficiency * hours * count
        """
        problem = self._problem
        mine = self._mine
        hours = length * self._problem.period_h
        for k, kind in enumerate(mine.truck_types):
            trucks = ((each, self.truck_h[each] / hours / kind.efficiency) for each in self._of_fleet[k, t])
            self._builder.row(trucks, most=kind.count, owner=problem.fleet_rule(k))
        everything = [(column, 1.0) for d in range(len(mine.destinations)) for *_, column in self._to[d, t]]
        price = problem.weights.production / problem.wanted_t
        self._aim(everything, length * problem.wanted_t, price, excess_counts=bool(problem.production_t_per_h))
        for d in range(len(mine.destinations)):
            self._feed(d, t, length)

    def _feed(self, d: int, t: int, length: int) -> None:
        """Keep a destination within its bays, intake and grade windows, and aim at its feed and grades."""
        b = self._builder
        problem = self._problem
        mine = self._mine
        place = self._mine.destinations[d]
        own = self._to[d, t]
        up_min = length * problem.destination_up_min[d, t]
        tipping = [(column, place.dump_min / mine.truck_types[k].payload_t / (up_min or 1)) for _, k, column in own]
        b.row(tipping, most=place.bays if up_min else 0, owner=problem.bays_rule(d) if up_min else None)
        if place.max_t_per_h is not None and up_min:
            b.row(((column, 60 / up_min) for *_, column in own), most=place.max_t_per_h, owner=problem.intake_rule(d))

        def above(element: str, grade: float) -> Terms:
            return [(column, (mine.faces[f].grade[element] - grade) / (grade or 1)) for f, _, column in own]

        for element, floor in place.min_grade.items():
            b.row(above(element, floor), least=0)
        for element, ceiling in place.max_grade.items():
            b.row(above(element, ceiling), most=0)
        if place.target_t_per_h:
            target_t = place.target_t_per_h * problem.period_h
            plants_t = problem.period_h * sum(each.target_t_per_h or 0 for each in mine.destinations)
            self._aim([(column, 1.0) for *_, column in own], length * target_t, problem.weights.feed / plants_t)
            graded = sum(len(each.target_grade) for each in mine.destinations)
            for element, target in place.target_grade.items():
                self._aim(above(element, target), 0, problem.weights.grade / target_t / graded)

    def _aim(self, terms: Terms, target: float, price: float, excess_counts: bool = True) -> None:
        """terms + under - over = target"""
        cost = FULL_MARKS * price / self._problem.periods
        under = self._builder.column(cost=cost)
        over = self._builder.column(cost=cost * excess_counts)
        self._builder.row([*terms, (under, 1), (over, -1)], least=target, most=target)
