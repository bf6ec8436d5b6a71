"""The names that a request defines, so that references to them match in any letter case."""

from dataclasses import dataclass

from headframe.flow.v1 import flow_pb2 as pb
from headframe_flow.schedule.problem import ORE
from headframe_runtime.validation import Names


@dataclass(frozen=True)
class MineNames:
    faces: Names
    links: Names
    nodes: Names
    terminals: Names
    materials: Names

    @classmethod
    def of(cls, request: pb.ScheduleRequest) -> "MineNames":
        terminals = [each.node for each in request.terminals]
        ends = [node for link in request.links for node in (link.from_node, link.to_node)]
        yielded = [material for face in request.faces for material in sorted(face.t_per_period)]
        stocked = [each.material for each in request.storages if each.opening_t]
        return cls(
            faces=Names("face", (each.name for each in request.faces)),
            links=Names("link", map(link_name, request.links)),
            nodes=Names("node", [*ends, *terminals]),
            terminals=Names("terminal", terminals),
            materials=Names("material", [ORE, *yielded, *stocked]),
        )


def link_name(link: pb.Link) -> str:
    return link.name.strip() or f"{link.from_node.strip()} to {link.to_node.strip()}"
