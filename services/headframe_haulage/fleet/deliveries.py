"""Finds the haul that each of a schedule's deliveries moves on."""

from collections.abc import Iterator

from headframe.haulage.v1 import fleet_pb2 as pb
from headframe.openpit.v1.schedule_pb2 import Delivery
from headframe_runtime.validation import Names, fold


class Routes:
    """The request's hauls, and after them one for each pair of sites that only `cycles` knows."""

    def __init__(self, request: pb.FleetRequest) -> None:
        self._named = Names("haul", (each.name for each in request.hauls))
        self._only_pit = _only_pit(request)
        self._by_sites = {(fold(each.source), fold(each.destination)): each.name for each in reversed(request.hauls)}
        timed = {(fold(each.source), fold(each.destination)): each for each in request.cycles}
        materials = {fold(each.name) for each in request.materials}
        taken = {fold(e.name) for e in request.hauls}
        self.implied: list[pb.Haul] = []
        for delivery in request.deliveries:
            sites = self._sites(delivery)
            if delivery.by_product.strip() or self.haul_of(delivery) or sites not in timed:
                continue
            source, destination = timed[sites].source.strip(), timed[sites].destination.strip()
            name = self._by_sites[sites] = f"{source} to {destination}"
            if fold(name) not in taken:
                material = destination if fold(destination) in materials else ""
                self.implied.append(pb.Haul(name=name, source=source, destination=destination, material=material))
                taken.add(fold(name))
        self.hauls = [*request.hauls, *self.implied]
        self.names = Names("haul", (each.name for each in self.hauls))

    def haul_of(self, delivery: Delivery) -> str:
        """Return the haul's name, or nothing. A by-product is pumped unless a haul joins its plant to its dump."""
        given = fold(delivery.source), fold(delivery.destination)
        if name := self._by_sites.get(given) or self._by_sites.get(self._sites(delivery)):
            return name
        named = delivery.destination.strip() and delivery.destination in self._named
        return delivery.destination if named and not delivery.by_product.strip() else ""

    def _sites(self, delivery: Delivery) -> tuple[str, str]:
        return fold(delivery.source) or self._only_pit, fold(delivery.destination)

    def warnings(self, request: pb.FleetRequest) -> Iterator[str]:
        if len(request.materials) > 1 and any(not each.material for each in self.implied):
            yield (
                f"Deliveries with no haul are taken to be {request.materials[0].name.strip()}. "
                "To change that, add hauls, or name a material after the destination."
            )


def _only_pit(request: pb.FleetRequest) -> str:
    """A schedule gives its only pit no name. It is the one source of the cycles that is not a stockpile or a plant."""
    others = {fold(each.destination) for each in request.cycles}
    others |= {fold(name) for each in request.deliveries for name in (each.source, each.destination)}
    pits = {fold(each.source) for each in request.cycles} - others
    return pits.pop() if len(pits) == 1 else ""
