"""Adaptive annealing: a temperature for each neighbourhood, and more draws for those that have lately paid."""

from typing import NamedTuple

import numpy as np

from headframe_openpit.stochastic.solver import moves
from headframe_openpit.stochastic.solver.flows import empty_books
from headframe_openpit.stochastic.solver.model import Decisions, Model
from headframe_openpit.stochastic.solver.moves import FLOOR, GAIN, KINDS, LOG_LOSS, LOSSES, POLICY, SHIFT, SURVEY, WORK
from headframe_openpit.uncertainty.sequence import sequence_from
from headframe_orebody.table import Array
from headframe_runtime.clock import Clock

BATCH = 10_000
FEWEST_BATCHES = 30
LEAST_SHARE = 0.05
MEMORY = 0.8
COOLING = 0.01
"""The last temperature over the first."""
GREEDY_SHARE = 0.1
CYCLE = 20
MOVES_AT_UNIT_HEAT = 50
MOST_HEAT = 2.0
TUNING_HEAT = 0.05
REHEATS = 1.0, 4.0, 0.3


class Scored(NamedTuple):
    objective: float
    decisions: Decisions


class Chain:
    """One walk through plans. Its objective is the sum of the gains of its moves."""

    def __init__(self, model: Model, start: Decisions, seed: int, rules_only: bool = False) -> None:
        """With `rules_only` the sequence stays, and only the policy and the reclaim floors change."""
        periods = len(start.route)
        self._nodes = len(model.rock.tonnes)
        self._model = model
        self._books = empty_books(model, start.route, start.floor)
        self._sequence = sequence_from(np.full(len(start.period), periods, np.int16), periods, seed)
        self._random = np.random.default_rng(seed)
        self._routes = np.zeros(len(model.kind), np.intp)
        self._open = np.arange(KINDS) >= (POLICY if rules_only or not self._nodes else 0)
        self._open[FLOOR] = len(model.network.room_t) > 0
        self._merit = np.zeros(KINDS)
        self._until_survey = 0
        self.objective = moves.load(model, self._books, self._sequence, start.period)

    def now(self) -> Scored:
        decided = self._sequence.period, self._books.route, self._books.floor
        return Scored(self.objective, Decisions(*(each.copy() for each in decided)))

    def anneal(self, count: int, heat: float, clock: Clock) -> Scored:
        """Make `count` moves, cooling from `heat` times each kind's usual loss, and return the best plan seen.

        If the clock would run out first, it is the clock that cools.
        """
        batches = max(count // BATCH, FEWEST_BATCHES)
        best = self.now()
        seconds = clock.seconds_left
        tally = self.step(count // batches, np.zeros(KINDS))
        usual = np.exp(tally[:, LOG_LOSS] / np.maximum(tally[:, LOSSES], 1)) * (tally[:, LOSSES] > 0)
        # Single shifts have to mend what larger moves of blocks break, so those may not run hotter.
        usual[:POLICY] = np.minimum(usual[:POLICY], usual[SHIFT] or np.inf)
        for batch in range(1, batches + 1):
            if self.objective > best.objective:
                best = self.now()
            if clock.expired or batch == batches:
                break
            done = max(batch / batches, 1 - 2 * clock.seconds_left / seconds) / (1 - GREEDY_SHARE)
            self.step(count // batches, usual * heat * COOLING**done * (done < 1))
        return best

    def step(self, count: int, temperature: Array) -> Array:
        """Try some moves at fixed temperatures, and return their tally."""
        share = self._merit / self._merit.sum() if self._merit.any() else self._open / self._open.sum()
        odds = self._open * (LEAST_SHARE + (1 - LEAST_SHARE * self._open.sum()) * share)
        kinds = self._random.choice(KINDS, count, p=odds / odds.sum())
        if self._open[SHIFT]:
            every = max(self._nodes // 4, 8)
            kinds = np.insert(kinds, np.arange(self._until_survey, count, every), SURVEY)
            self._until_survey = (self._until_survey - count) % every
        tally = np.zeros((KINDS, 4))
        self.objective += moves.attempt(
            self._model, self._books, self._sequence, kinds, temperature, tally, self._routes
        )
        self._merit = MEMORY * self._merit + (1 - MEMORY) * np.maximum(tally[:, GAIN], 0) / (tally[:, WORK] + 1)
        return tally


def cycle_length(model: Model) -> int:
    """Past this many moves, a small mine gains more from heating again than from cooling more slowly."""
    return CYCLE * max(len(model.rock.tonnes), 8) ** 2


def annealed(model: Model, best: Scored, count: int, clock: Clock, seed: int) -> Scored:
    """The more moves each node gets, the hotter a cycle starts, since there is time to mend what heat breaks."""
    cycles = -(-count // cycle_length(model))
    heat = min(np.sqrt(count / cycles / max(len(model.rock.tonnes), 1) / MOVES_AT_UNIT_HEAT), MOST_HEAT)
    for cycle in range(cycles):
        if clock.expired:
            break
        chain = Chain(model, best.decisions, (seed << 20) + cycle)
        found = chain.anneal(count // cycles, heat * REHEATS[cycle % len(REHEATS)], clock)
        best = found if found.objective > best.objective else best
    return best


def tuned(model: Model, start: Decisions, effort: int, clock: Clock) -> Scored:
    """Improve the policy and the reclaim floors alone. `effort` is moves for each entry of the policy."""
    return Chain(model, start, 0, rules_only=True).anneal(max(effort * start.route.size, 300), TUNING_HEAT, clock)
