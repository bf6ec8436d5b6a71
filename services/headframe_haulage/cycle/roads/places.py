"""Sites and stops, before they have a node."""

from typing import Literal, NamedTuple

from headframe.haulage.v1 import cycle_pb2 as pb


class Place(NamedTuple):
    kind: Literal["source", "destination", "stop"]
    field: str
    row: pb.Site | pb.Stop


def places_of(request: pb.CycleRequest) -> list[Place]:
    """List the sources, destinations and stops. A missing table of sites is one site, with no location."""
    sources = request.sources or [pb.Site(name="start")]
    destinations = request.destinations or [pb.Site(name="end")]
    return [
        *(Place("source", f"sources[{i}]" if request.sources else "sources", row) for i, row in enumerate(sources)),
        *(
            Place("destination", f"destinations[{i}]" if request.destinations else "destinations", row)
            for i, row in enumerate(destinations)
        ),
        *(Place("stop", f"stops[{i}]", row) for i, row in enumerate(request.stops)),
    ]
