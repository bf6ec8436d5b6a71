"""Many descents: some from random guesses, most from a shaken copy of a good design."""

import numpy as np

from headframe_runtime.backends.linear import Floats
from headframe_runtime.clock import Clock
from headframe_water.allocate.solver.descent import Descent, Point
from headframe_water.allocate.solver.network import Design, Network

FRESH_START_SHARE = 0.3
SHAKEN_MIXERS = 3
HOPELESS = 1.03
"""A descent that is still this far above the design it must beat, after its first steps, is dropped."""
WALK_PATIENCE = 40
POLISH_RADIUS, SEARCH_RADIUS = 0.02, 0.5


class LocalSearch:
    def __init__(self, network: Network, seed: int) -> None:
        self._network = network
        self._descent = Descent(network)
        self._random = np.random.default_rng(seed)
        self._walker: Design | None = None
        self._failures = 0

    def at_dirtiest_outlets(self, clock: Clock) -> Design | None:
        """One LP: optimal for known outlets, and for one contaminant with free flows (Savelski and Bagajewicz)."""
        return self._with_sound_pipes(self._descent.solve_at(self._descent.high, clock), clock)

    def polish(self, flows: Floats, clock: Clock) -> Design | None:
        """Descend from flows that are feasible, or nearly so."""
        return self._with_sound_pipes(self._descent.descend(self._descent.point_of(flows), POLISH_RADIUS, clock), clock)

    def try_once(self, clock: Clock) -> Design | None:
        """Make one more descent. The walk follows its own best design, and starts over once that stops improving."""
        if self._failures >= WALK_PATIENCE:
            self._walker = None
            self._failures = 0
        walker = self._walker
        fresh = walker is None or self._random.random() < FRESH_START_SHARE
        start = self._random_start(clock) if walker is None or fresh else self._shaken(walker, clock)
        to_beat = np.inf if walker is None else walker.cost
        found = start and self._descent.descend(start, SEARCH_RADIUS, clock, HOPELESS * to_beat + 1e-3)
        design = self._with_sound_pipes(found, clock) if found and found.cost < to_beat else None
        self._failures += 1
        if design and design.cost < to_beat * (1 - 1e-6):
            self._walker = design
            self._failures = 0
        return design

    def _random_outlets(self) -> Floats:
        """Draw outlets, evenly or evenly in the logarithm: treatment trains span orders of magnitude."""
        low, high = self._descent.low, self._descent.high
        draw = self._random.random((len(low), 1) if self._random.random() < 0.5 else low.shape)
        if self._random.random() < 0.5:
            return low + draw * (high - low)
        least = np.clip(self._descent.floor / 10, low, high) + 1e-12
        return np.asarray(least * ((high + 1e-12) / least) ** draw)

    def _random_start(self, clock: Clock) -> Point | None:
        return self._descent.step(self._descent.guess(self._random_outlets()), 0.0, clock)

    def _shaken(self, design: Design, clock: Clock) -> Point | None:
        """Redraw a few mixers' outlets, or close a few pipes for the first steps."""
        descent, random = self._descent, self._random
        count = random.integers(1, SHAKEN_MIXERS + 1)
        pipes = np.flatnonzero(design.flows)
        if random.random() < 0.5 or not pipes.size:
            outlet = design.assumed.copy()
            mixers = random.choice(self._network.mixers, count)
            outlet[mixers] = self._random_outlets()[mixers]
            return descent.step(descent.guess(outlet), 0.0, clock)
        descent.max_flow[random.choice(pipes, count, p=design.flows[pipes] / design.flows.sum())] = 0
        point: Point | None = descent.point_of(design.flows)
        for _ in range(3):
            point = point and descent.step(point, SEARCH_RADIUS, clock)
        descent.max_flow[:] = np.inf
        return point

    def _with_sound_pipes(self, design: Design | None, clock: Clock) -> Design | None:
        """Settle each pipe that is too thin, thinnest first, by closing it or widening it, whichever costs less."""
        descent, smallest = self._descent, self._network.min_pipe
        while design and (thin := np.flatnonzero((design.flows > 0) & (design.flows < smallest * (1 - 1e-8)))).size:
            pipe = thin[design.flows[thin].argmin()]
            start = descent.point_of(design.flows)
            choices = []
            for bounds in ((0.0, 0.0), (smallest, np.inf)):
                descent.min_flow[pipe], descent.max_flow[pipe] = bounds
                if mended := descent.descend(start, SEARCH_RADIUS / 2, clock):
                    choices.append((mended, bounds))
            design, (descent.min_flow[pipe], descent.max_flow[pipe]) = min(
                choices, key=lambda choice: choice[0].cost, default=(None, (0.0, np.inf))
            )
        descent.min_flow[:] = 0.0
        descent.max_flow[:] = np.inf
        return design
