"""A water network as plain data. Flows are t/h, concentrations ppm (g/t) and loads g/h."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto

from headframe_runtime.rules import Rule
from headframe_runtime.run import Objective

DISCHARGE = "discharge"
PURE_PPM = 1e6
"""No water holds more than this, so it limits an outlet that the user left unlimited."""

Link = tuple[str, str]
Allocation = Mapping[Link, float]
"""The flow in each pipe, by the names of its two ends."""


class Kind(Enum):
    SUPPLY = auto()
    STREAM = auto()
    LOAD_PROCESS = auto()
    OUTLET_PROCESS = auto()
    TREATMENT = auto()
    DISCHARGE = auto()

    @property
    def is_process(self) -> bool:
        return self in (Kind.LOAD_PROCESS, Kind.OUTLET_PROCESS)

    @property
    def passes_water_on(self) -> bool:
        """What comes in goes out, so the outlet's quality depends on the plan."""
        return self in (Kind.LOAD_PROCESS, Kind.TREATMENT)


@dataclass(frozen=True)
class Node:
    """Anything that gives or takes water. Maps are by contaminant; what does not apply to the kind is empty."""

    name: str
    kind: Kind
    outlet_ppm: Mapping[str, float] = field(default_factory=dict)
    removal_fraction: Mapping[str, float] = field(default_factory=dict)
    load: Mapping[str, Rule] = field(default_factory=dict)
    max_inlet: Mapping[str, Rule] = field(default_factory=dict)
    max_outlet: Mapping[str, Rule] = field(default_factory=dict)
    inflow: Rule | None = None
    outflow: Rule | None = None
    max_flow: Rule | None = None
    """On what a supply gives, or on what any other node takes."""
    cost_per_t: float = 0.0
    fresh: bool = False

    def rules(self) -> Iterator[Rule]:
        yield from filter(None, (self.max_flow, self.inflow, self.outflow))
        for by_contaminant in (self.max_inlet, self.max_outlet, self.load):
            yield from by_contaminant.values()


@dataclass(frozen=True)
class Problem:
    nodes: tuple[Node, ...]
    contaminants: tuple[str, ...]
    minimise_cost: bool = False
    allow_self_recycle: bool = False
    link_limits: Mapping[Link, Rule] = field(default_factory=dict)
    min_pipe: Rule | None = None

    @property
    def objective(self) -> Objective:
        if self.minimise_cost:
            return Objective("money/h", maximise=False, name="Cost")
        return Objective("t/h", maximise=False, name="Fresh water")

    def rules(self) -> list[Rule]:
        of_nodes = (rule for node in self.nodes for rule in node.rules())
        return [*of_nodes, *self.link_limits.values(), *filter(None, [self.min_pipe])]
