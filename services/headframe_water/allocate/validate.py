"""The faults of an allocation request that its contract cannot express."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from headframe.errors import Faults
from headframe.text import number
from headframe.water.v1 import water_pb2 as pb
from headframe_runtime.validation import Names, fold, require_unique
from headframe_water.allocate.problem import DISCHARGE

MAX_CONTAMINANTS = 30
MAX_PIPE_LOADS = 500_000
"""Places that water can come from, times those that it can go to, times contaminants."""


def validate(request: pb.AllocateRequest, faults: Faults) -> None:
    _require_something_to_allocate(request, faults)
    _require_distinct_nodes(request, faults)
    _require_known_contaminants(request, faults)
    _require_within_limit(request, faults)
    tracks_quality = bool(contaminant_names(request).all())
    for index, process in enumerate(request.processes):
        _require_one_kind_of_process(process, f"processes[{index}]", tracks_quality, faults)
    _require_costs(request, faults)
    nodes = node_names(request)
    _require_known_links(request.link_rules, "link_rules", nodes, faults)
    _require_meaningful_link_rules(request, faults)
    for name in ("audit", "warm_start"):
        _require_known_links(getattr(request, name).pipes, f"{name}.pipes", nodes, faults)


def node_names(request: pb.AllocateRequest) -> Names:
    return Names("node", [*(name for _, _, name in _named_rows(request)), DISCHARGE])


def contaminant_names(request: pb.AllocateRequest) -> Names:
    """Collect the contaminants that something brings or adds."""
    sources: list[Mapping[str, float]] = [
        *(each.ppm for each in request.supplies),
        *(each.ppm for each in request.streams),
        *(amounts for each in request.processes for amounts in (each.load_g_per_h, each.outlet_ppm)),
    ]
    return Names("contaminant", (key for amounts in sources for key in sorted(amounts)))


def _named_rows(request: pb.AllocateRequest) -> Iterator[tuple[str, str, str]]:
    for table in ("supplies", "streams", "processes", "treatments"):
        for index, row in enumerate(getattr(request, table)):
            yield table, f"{table}[{index}].name", row.name


def _require_something_to_allocate(request: pb.AllocateRequest, faults: Faults) -> None:
    if not request.processes and not request.streams:
        faults.add("processes", "There is nothing to allocate. Give at least one process or stream.", "REQUIRED")


def _require_within_limit(request: pb.AllocateRequest, faults: Faults) -> None:
    sinks = len(request.processes) + len(request.treatments)
    sources = len(request.supplies) + len(request.streams) + sinks
    if (loads := sources * sinks * len(contaminant_names(request).all())) > MAX_PIPE_LOADS:
        message = f"Possible pipes times contaminants come to {loads:,}, and the limit is {MAX_PIPE_LOADS:,}."
        faults.add("processes", message, "TOO_MANY", count=loads, limit=MAX_PIPE_LOADS)


def _require_distinct_nodes(request: pb.AllocateRequest, faults: Faults) -> None:
    """Refuse a name shared across tables. Within one table, the contract already does."""
    first_in_table = {(table, fold(name)): (place, name) for table, place, name in reversed([*_named_rows(request)])}
    require_unique([("the built-in discharge node", DISCHARGE), *reversed(first_in_table.values())], faults)


def _require_known_contaminants(request: pb.AllocateRequest, faults: Faults) -> None:
    """Refuse a limit on a contaminant that nothing carries: it is a misspelling, and the plan would ignore it."""
    names = contaminant_names(request)
    if len(names.all()) > MAX_CONTAMINANTS:
        message = f"There are {len(names.all()):,} contaminants, and the limit is {MAX_CONTAMINANTS}."
        faults.add("processes", message, "TOO_MANY", count=len(names.all()), limit=MAX_CONTAMINANTS)
        return
    advice = "If it is meant, give it a ppm of 0 in a supply or stream."
    names.require_keys(request.max_discharge_ppm, "max_discharge_ppm", faults, advice)
    limits = {"processes": ("max_inlet_ppm", "max_outlet_ppm"), "treatments": ("max_inlet_ppm", "removal_fraction")}
    for table, columns in limits.items():
        for index, row in enumerate(getattr(request, table)):
            for column in columns:
                names.require_keys(getattr(row, column), f"{table}[{index}].{column}", faults, advice)


def _require_one_kind_of_process(process: pb.Process, path: str, tracks_quality: bool, faults: Faults) -> None:
    def refuse(field: str, problem: str, reason: str) -> None:
        faults.add(f"{path}.{field}", f"Process {process.name} {problem}", reason, process=process.name)

    if process.HasField("outflow_t_per_h"):
        for field in ("load_g_per_h", "max_outlet_ppm"):
            if getattr(process, field):
                refuse(field, f"has a known outlet, so it takes no {field}. Drop that or outflow_t_per_h.", "TWO_KINDS")
        if not process.HasField("inflow_t_per_h"):
            refuse("inflow_t_per_h", "has a known outlet, so it needs inflow_t_per_h.", "REQUIRED")
        if process.outflow_t_per_h > 0 and tracks_quality and not process.outlet_ppm:
            refuse("outlet_ppm", "returns water, so it needs outlet_ppm, even if that is 0.", "REQUIRED")
    elif process.outlet_ppm:
        refuse("outflow_t_per_h", "has outlet_ppm, so it needs outflow_t_per_h.", "REQUIRED")
    elif not process.load_g_per_h:
        refuse("load_g_per_h", "needs load_g_per_h, or outflow_t_per_h (0 for a pure demand).", "REQUIRED")
    if process.HasField("max_t_per_h") and process.inflow_t_per_h > process.max_t_per_h >= 0:
        flows = f"{number(process.inflow_t_per_h)} t/h, more than its max_t_per_h of {number(process.max_t_per_h)}"
        refuse("inflow_t_per_h", f"takes {flows}.", "OUT_OF_RANGE")


def _require_costs(request: pb.AllocateRequest, faults: Faults) -> None:
    costs = [
        request.discharge_cost_per_t,
        *(each.cost_per_t for each in request.supplies),
        *(each.cost_per_t for each in request.treatments),
    ]
    if request.objective == pb.OBJECTIVE_COST and not any(costs):
        faults.add("objective", "The objective is cost, but nothing has a cost_per_t.", "NO_COSTS")


def _require_known_links(rows: Sequence[Any], table: str, nodes: Names, faults: Faults) -> None:
    for index, row in enumerate(rows):
        nodes.require(row.from_node, f"{table}[{index}].from_node", faults)
        nodes.require(row.to_node, f"{table}[{index}].to_node", faults)
    links = ((f"{table}[{i}]", f"{row.from_node.strip()} to {row.to_node.strip()}") for i, row in enumerate(rows))
    require_unique(links, faults, "Give each link one row.")


def _require_meaningful_link_rules(request: pb.AllocateRequest, faults: Faults) -> None:
    for index, rule in enumerate(request.link_rules):
        if rule.forbidden == rule.HasField("max_t_per_h"):
            faults.add(f"link_rules[{index}]", "Give either forbidden: true or max_t_per_h.", "ONE_OF")
