"""An underground mine's faces and haulage network as plain data. Periods are numbered from 1."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from headframe_runtime.rules import Rule
from headframe_runtime.run import Objective

ORE = "ore"

Work = frozenset[tuple[int, str]]
"""The (period, face) pairs that are worked."""


@dataclass(frozen=True)
class Face:
    name: str
    node: str
    t_per_period: Mapping[str, float]
    """By material; only those that it yields."""
    grade_g_per_t: float = 0.0
    max_periods: Rule | None = None
    reserve: Rule | None = None
    min_periods: Rule | None = None
    predecessors: Mapping[str, Rule] = field(default_factory=dict)
    cost_per_period: float = 0.0
    move_cost: float = 0.0
    crew_present: bool = False

    @property
    def ore_t(self) -> float:
        return self.t_per_period.get(ORE, 0.0)


@dataclass(frozen=True)
class Link:
    name: str
    from_node: str
    to_node: str
    closed_to: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Storage:
    node: str
    material: str
    capacity: Rule
    opening_t: float = 0.0
    opening_grade_g_per_t: float = 0.0


@dataclass(frozen=True)
class Period:
    """The limits in force in one period. One `Rule` may serve many periods."""

    number: int
    link_capacity: dict[str, Rule] = field(default_factory=dict)
    max_t: dict[tuple[str, str], Rule] = field(default_factory=dict)
    """By terminal and material."""
    min_t: dict[tuple[str, str], Rule] = field(default_factory=dict)
    min_grade: dict[str, Rule] = field(default_factory=dict)
    max_grade: dict[str, Rule] = field(default_factory=dict)
    unavailable: dict[str, Rule] = field(default_factory=dict)
    """By face."""
    must_work: dict[str, Rule] = field(default_factory=dict)
    max_active_faces: Rule | None = None


@dataclass(frozen=True)
class Problem:
    faces: tuple[Face, ...]
    links: tuple[Link, ...]
    terminals: tuple[str, ...]
    storages: tuple[Storage, ...]
    periods: tuple[Period, ...]
    nodes: tuple[str, ...]
    materials: tuple[str, ...]
    value_per_g: float | None = None
    maximise_value: bool = False

    @property
    def objective(self) -> Objective:
        if self.maximise_value:
            return Objective("money", maximise=True, name="Net value")
        return Objective("g", maximise=True, name="Metal")

    @property
    def worth_per_g(self) -> float:
        """What a gram adds to the objective."""
        return (self.value_per_g or 0.0) if self.maximise_value else 1.0


@dataclass(frozen=True)
class Plan:
    """What is decided. Stocks and grades follow from it."""

    work: Work
    flows: Mapping[tuple[int, str, str], float]
    """Tonnes by period, link and material."""
    deliveries: Mapping[tuple[int, str, str], float] | None
    """Tonnes by period, terminal and material. None: whatever stops at a terminal is delivered."""
