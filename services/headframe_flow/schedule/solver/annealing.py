"""Simulated annealing over which faces are worked when, for mines too large for branch and bound.

It cools in two acts. Narrow cuts, which only a few faces fit through, decide which chains of faces are worth mining,
so they are fined from the start. Wide cuts, such as the mill, only need their periods levelled: they stay soft, priced
by their multipliers, until that choice has settled.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import sparse

from headframe_flow.schedule.problem import Problem
from headframe_flow.schedule.solver import moves
from headframe_flow.schedule.solver.cuts import Cuts
from headframe_flow.schedule.solver.life import life_of
from headframe_runtime.backends.linear import Flags, Floats
from headframe_runtime.clock import Clock

STAGES, REPAIR_STAGES = 200, 60
"""Between stages, the temperature falls and prices are adjusted. Repair stages only raise the fines."""
STAGES_PER_LESSON = 4
PATIENCE = 25
NARROW_FACES = 6
LONGEST_MOVE = 10
NO_LIMIT_T = 1e9

# Each pair is a first and a last value, in units of a typical face's value and tonnes in one period.
TEMPERATURE = 0.12, 0.007
STIFFNESS = 0.035, 0.45
NARROW_FINE = 0.2, 3.0
WIDE_FINE = (0.22, 1.8)
WIDE_FINE_FROM = 0.6
MULTIPLIER_STEP = 0.04
# A cut that stays overloaded in a period has its own fine raised there.
RAISE = 1.7
RELAX = 0.985
MOST_RAISED = 200.0
REPAIR_RAISE = 1.2


class Annealer:
    def __init__(self, problem: Problem, seed: Sequence[int]) -> None:
        self._cuts = Cuts(problem)
        self._random = np.random.default_rng(seed)
        value = np.array([problem.worth_per_g * face.ore_t * face.grade_g_per_t for face in problem.faces])
        self._typical_value = float(value[value > 0].mean()) if value.any() else 1.0
        self._typical_t = float(np.mean([sum(face.t_per_period.values()) for face in problem.faces])) or 1.0
        self._must = np.array([[face.name in period.must_work for period in problem.periods] for face in problem.faces])
        self._rule_price = 10.0 * max(value.max(), self._typical_value)
        self._faces = _faces(problem, value, self._rule_price * self._must)

    def run(
        self, moves_per_stage: int, clock: Clock, stop: Callable[[], bool] = lambda: False
    ) -> tuple[Flags, float] | None:
        """Cool once from an idle mine, and return the best work met that keeps every rule, with its value.

        If the clock runs ahead of the stages, they shorten, so that cooling always ends in time.
        """
        state = _state_of(np.zeros_like(self._must))
        best = None
        seconds = clock.seconds_left
        multiplier = raised = np.ones((len(state.active), 0))
        per_tonne = self._typical_value / self._typical_t
        for stage in range(STAGES + REPAIR_STAGES):
            if clock.expired or stop():
                break
            behind = 1 - clock.seconds_left / seconds > (stage + 10) / (STAGES + REPAIR_STAGES / 2)
            done = min(stage / STAGES, 1.0)
            wide = self._cuts.wider_than(NARROW_FACES)
            new_cuts = (0, 0), (0, len(wide) - raised.shape[1])
            raised = np.pad(raised, new_cuts, constant_values=1.0)
            multiplier = np.pad(multiplier, new_cuts)
            late = (done - WIDE_FINE_FROM) / (1 - WIDE_FINE_FROM)
            fine = np.where(wide, _between(WIDE_FINE, late) if late > 0 else 0.0, _between(NARROW_FINE, done))
            fines = per_tonne * REPAIR_RAISE ** max(0, stage - STAGES) * fine * raised
            limits = self._limits(state, multiplier, fines, per_tonne / self._typical_t * _between(STIFFNESS, done))
            temperature = self._typical_value * _between(TEMPERATURE, done)
            count = moves_per_stage // (20 if behind else 1)
            moves.anneal(self._faces, limits, state, temperature, count, int(self._random.integers(2**31)))

            over = limits.excess > 1e-7
            step = MULTIPLIER_STEP * np.sqrt(1 - done) * per_tonne / self._typical_t
            multiplier = np.maximum(0, multiplier + step * limits.excess * wide)
            raised = np.clip(raised * np.where(over & (fine > 0), RAISE, RELAX), 1.0, MOST_RAISED)
            if over.any() and stage > STAGES + PATIENCE:
                state = self._evicted(state, *np.argwhere(over)[0])
            if over.any() and stage % STAGES_PER_LESSON:
                continue
            if self._cuts.learn_from(self._shares(state), clock) and not over.any() and self._keeps_counts(state):
                if best is None or self._value(state) > best[1]:
                    best = state.work.copy(), self._value(state)
                if stage >= STAGES:
                    break
        return best

    def _evicted(self, state: moves.State, period: int, cut: int) -> moves.State:
        """End an overload that no move can, because every face in it has successors at work. The one that costs least
        loses that period, and its successors all of theirs.
        """
        faces = self._faces
        options = []
        for f in np.flatnonzero(state.work[:, period] & (self._cuts.weights[cut] > 0)):
            work = state.work.copy()
            blocked = [f]
            work[f, period] = False
            while blocked:
                g = blocked.pop()
                started = [h for h in faces.after[faces.after_start[g] : faces.after_start[g + 1]] if work[h].any()]
                work[started] = False
                blocked += started
            options.append(_state_of(work))
        return max(options, key=self._value, default=state)

    def warm_up(self) -> None:
        """Compile the inner loop, or load it from numba's cache."""
        state = _state_of(np.zeros_like(self._must))
        no_cuts = np.zeros((self._must.shape[1], len(self._cuts.weights)))
        moves.anneal(self._faces, self._limits(state, no_cuts, no_cuts, 1.0), state, 1.0, 1, 0)

    def _shares(self, state: moves.State) -> Floats:
        shares = state.work.astype(float)
        finished = np.flatnonzero((state.worked == self._faces.life) & (state.worked > 0))
        shares[finished, state.last[finished]] = self._faces.last_share[finished]
        return shares

    def _keeps_counts(self, state: moves.State) -> bool:
        faces = self._faces
        return bool(
            (state.active <= faces.crews).all()
            and (state.worked >= faces.min_periods).all()
            and state.work[self._must].all()
        )

    def _value(self, state: moves.State) -> float:
        faces = self._faces
        work = state.work
        arrivals = work & ~np.column_stack([faces.crew_present, work[:, :-1]])
        costs = (self._rule_price * self._must - faces.work_value)[work].sum() + faces.move_cost @ arrivals.sum(axis=1)
        return float(faces.value @ self._shares(state).sum(axis=1) - costs)

    def _limits(self, state: moves.State, multiplier: Floats, fine: Floats, stiffness: float) -> moves.Limits:
        count = len(self._cuts.weights)
        faces, periods = state.work.shape
        weights = np.reshape(self._cuts.weights, (count, faces))
        limits = np.reshape(self._cuts.limits, (count, periods))
        by_face = sparse.csr_array(weights.T)
        excess = np.ascontiguousarray((weights @ self._shares(state) - np.minimum(limits, NO_LIMIT_T)).T)
        start, cut = by_face.indptr.astype(np.int64), by_face.indices.astype(np.int64)
        return moves.Limits(
            start,
            cut,
            by_face.data,
            excess,
            np.ascontiguousarray(multiplier),
            np.ascontiguousarray(fine),
            stiffness,
            float(self._rule_price),
        )


def _between(ends: tuple[float, float], done: float) -> float:
    return float(ends[0] * (ends[1] / ends[0]) ** done)


def _state_of(work: Flags) -> moves.State:
    periods = np.arange(work.shape[1])
    first = np.where(work, periods, len(periods)).min(axis=1)
    last = np.where(work, periods, -1).max(axis=1)
    return moves.State(work, work.sum(axis=1), first, last, work.sum(axis=0), np.zeros((LONGEST_MOVE, 3), np.int64))


def _faces(problem: Problem, value: Floats, prizes: Floats) -> moves.Faces:
    faces = problem.faces
    periods = problem.periods
    paying = float(problem.maximise_value)
    index = {face.name: f for f, face in enumerate(faces)}
    lives = [life_of(face) for face in faces]
    before = [[index[name] for name in face.predecessors] for face in faces]
    after: list[list[int]] = [[] for _ in faces]
    for f, predecessors in enumerate(before):
        for p in predecessors:
            after[p].append(f)
    return moves.Faces(
        value,
        prizes - paying * np.array([[face.cost_per_period] for face in faces]),
        paying * np.array([face.move_cost for face in faces]),
        np.array([face.crew_present for face in faces]),
        np.array([face.min_periods.limit if face.min_periods else 0 for face in faces], np.int64),
        np.array([min(life.periods, len(periods) + 1) for life in lives], np.int64),
        np.array([life.last_share for life in lives], float),
        np.array([[face.name not in period.unavailable for period in periods] for face in faces]),
        *_packed(before),
        *_packed(after),
        np.array([cap.limit if (cap := period.max_active_faces) else len(faces) for period in periods], np.int64),
    )


def _packed(lists: Sequence[Sequence[int]]) -> tuple[moves.Ints, moves.Ints]:
    items = [item for each in lists for item in each]
    return np.cumsum([0, *map(len, lists)], dtype=np.int64), np.array(items, np.int64)
