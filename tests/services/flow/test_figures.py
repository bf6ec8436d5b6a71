from headframe.flow.v1.flow_pb2 import ScheduleResponse
from headframe_sdk.figures.flow import network


def test_parallel_links_bow_apart_with_their_labels_outside():
    """The second link once ran through the first one's label."""
    links = [{"link": name, "from_node": "mine", "to_node": "mill", "t": {"ore": 10}} for name in ("shaft", "ramp")]
    lower, upper, labels, _ = network(ScheduleResponse(links=links)).data
    assert lower.y[1] < lower.y[0] < upper.y[1]
    assert labels.y == (lower.y[1], upper.y[1]) and labels.textposition == ("bottom center", "top center")
