"""Turns a valid request into plain data. Each limit becomes a `Rule` that remembers the field it came from."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from headframe.water.v1 import water_pb2 as pb
from headframe_runtime.rules import Rule
from headframe_runtime.validation import Names, fold
from headframe_water.allocate.problem import DISCHARGE, Allocation, Kind, Link, Node, Problem
from headframe_water.allocate.validate import contaminant_names, node_names


def read_problem(request: pb.AllocateRequest) -> Problem:
    contaminants = contaminant_names(request)
    readers = {"supplies": _supply, "streams": _stream, "processes": _process, "treatments": _treatment}
    nodes = [
        read(_Row(row, f"{table}[{index}].", row.name.strip(), contaminants))
        for table, read in readers.items()
        for index, row in enumerate(getattr(request, table))
    ]
    smallest = request.min_pipe_t_per_h
    min_pipe = Rule("min_pipe_t_per_h", "", "the smallest pipe flow", "min_pipe_t_per_h", smallest, "t/h", "min")
    return Problem(
        nodes=(*nodes, _discharge(_Row(request, "", DISCHARGE, contaminants))),
        contaminants=contaminants.all(),
        minimise_cost=request.objective == pb.OBJECTIVE_COST,
        allow_self_recycle=request.allow_self_recycle,
        link_limits=_link_limits(request),
        min_pipe=min_pipe if smallest else None,
    )


def read_plan(request: pb.AllocateRequest, plan: pb.Plan) -> Allocation:
    nodes = node_names(request)
    return {(nodes[pipe.from_node], nodes[pipe.to_node]): pipe.t_per_h for pipe in plan.pipes if pipe.t_per_h}


@dataclass(frozen=True)
class _Row:
    """One node's message, and what is needed to word its rules."""

    message: Any
    path: str
    name: str
    contaminants: Names

    def amounts(self, field: str) -> dict[str, float]:
        return self.contaminants.respell(getattr(self.message, field))

    def flow(self, field: str, what: str, side: Literal["max", "exact"]) -> Rule | None:
        if not self.message.HasField(field):
            return None
        value = getattr(self.message, field)
        return Rule(field, self.name, f"the {what} of {self.name}", self.path + field, value, "t/h", side)

    def per_contaminant(
        self, field: str, what: str, unit: str = "ppm", side: Literal["max", "min"] = "max"
    ) -> Mapping[str, Rule]:
        amounts = getattr(self.message, field)
        rules = {}
        for key in sorted(amounts, key=fold):
            name = self.contaminants[key]
            description = f"the {what} of {self.name} for {name}"
            rules[name] = Rule(field, self.name, description, f"{self.path}{field}.{key}", amounts[key], unit, side)
        return rules


def _supply(row: _Row) -> Node:
    return Node(
        row.name,
        Kind.SUPPLY,
        outlet_ppm=row.amounts("ppm"),
        max_flow=row.flow("max_t_per_h", "capacity", "max"),
        cost_per_t=row.message.cost_per_t,
        fresh=not row.message.recycled,
    )


def _stream(row: _Row) -> Node:
    return Node(row.name, Kind.STREAM, outlet_ppm=row.amounts("ppm"), outflow=row.flow("t_per_h", "flow", "exact"))


def _process(row: _Row) -> Node:
    loads = row.per_contaminant("load_g_per_h", "load", "g/h", "min")
    return Node(
        row.name,
        Kind.OUTLET_PROCESS if row.message.HasField("outflow_t_per_h") else Kind.LOAD_PROCESS,
        outlet_ppm=row.amounts("outlet_ppm"),
        load={name: rule for name, rule in loads.items() if rule.value},
        max_inlet=row.per_contaminant("max_inlet_ppm", "inlet limit"),
        max_outlet=row.per_contaminant("max_outlet_ppm", "outlet limit"),
        inflow=row.flow("inflow_t_per_h", "inflow", "exact"),
        outflow=row.flow("outflow_t_per_h", "outflow", "exact"),
        max_flow=row.flow("max_t_per_h", "capacity", "max"),
    )


def _treatment(row: _Row) -> Node:
    return Node(
        row.name,
        Kind.TREATMENT,
        removal_fraction=row.amounts("removal_fraction"),
        max_inlet=row.per_contaminant("max_inlet_ppm", "inlet limit"),
        max_flow=row.flow("max_t_per_h", "capacity", "max"),
        cost_per_t=row.message.cost_per_t,
    )


def _discharge(row: _Row) -> Node:
    return Node(
        DISCHARGE,
        Kind.DISCHARGE,
        max_inlet=row.per_contaminant("max_discharge_ppm", "limit"),
        max_flow=row.flow("max_discharge_t_per_h", "capacity", "max"),
        cost_per_t=row.message.discharge_cost_per_t,
    )


def _link_limits(request: pb.AllocateRequest) -> dict[Link, Rule]:
    nodes = node_names(request)
    limits = {}
    for index, row in enumerate(request.link_rules):
        link = nodes[row.from_node], nodes[row.to_node]
        name = " to ".join(link)
        path = f"link_rules[{index}]"
        if row.forbidden:
            limits[link] = Rule("forbidden", name, f"the ban on link {name}", path, None, "t/h")
        else:
            field = f"{path}.max_t_per_h"
            limits[link] = Rule("max_t_per_h", name, f"the cap on link {name}", field, row.max_t_per_h, "t/h")
    return limits
