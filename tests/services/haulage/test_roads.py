"""Networks, drawings and routes."""

import json
import re

import ezdxf
import numpy as np
import pytest

from headframe.errors import InvalidInput
from headframe_examples import examples_of
from headframe_runtime.operation import solve_in_process
from headframe_sdk import load_case
from headframe_sdk.cases.drawings import read_drawing
from headframe_sdk.cases.loader import Case
from headframe_sdk.cases.uploads import Reading
from tests.services.haulage.hauls import TRUCK, drive, points, refusal, request, roads_driven, site, speed_at
from tests.support import outside
from tests.support.requests import example

ENDS = {"sources": [site("A", 0, 0, 0)], "destinations": [site("B", 300, 200, 10)]}


def load(folder, file, **settings):
    (folder / "case.json").write_text(
        json.dumps({"road_points": {"file": file, **settings}, "truck_types": [TRUCK], **ENDS})
    )
    return load_case("haulage", "cycle", folder).request


def drawing(folder, units=6, scale=1, binary=False):
    """From A, east under a bridge, round a loop, and north over the bridge to B: 1,400 m, or 500 by jumping up."""
    document = ezdxf.new(units=units)
    space, haul = document.modelspace(), {"layer": "Haul"}
    surveyed = np.linspace((0, 0, 0), (100, 0, 0), 4000) + np.random.default_rng(0).normal(0, 0.03, (4000, 3))
    for line in (
        np.vstack([surveyed, [(700, 0, 0)]]),
        [(600, -3, 0.4), (600, -150, 5), (302, -150, 10)],
        [(300, -151, 10), (300, 200, 10)],
    ):
        space.add_polyline3d(np.array(line) * scale, dxfattribs=haul)
    space.add_lwpolyline([(0, 0), (300 * scale, 200 * scale)], dxfattribs={"layer": "Fence"})
    space.add_text("Ramp", dxfattribs={"layer": "Notes"})
    document.saveas(folder / "roads.dxf", fmt="bin" if binary else "asc")


def test_a_dxf_with_noise_loose_ends_and_an_overpass_routes_correctly(tmp_path):
    drawing(tmp_path)
    case = load(tmp_path, "roads.dxf", layers=["haul"])
    response = solve_in_process(case)
    assert roads_driven(response) == ["Haul 1", "Haul 2", "Haul 3"]
    assert (response.totals.junctions, response.totals.overpasses) == (1, 1)
    clean = drive(
        road_points=points(road=[(0, 0, 0), (600, 0, 0), (600, -150, 5), (300, -150, 10), (300, 200, 10)]), **ENDS
    )
    assert response.cycles[0].loaded_m == pytest.approx(1400, abs=3)
    assert response.cycles[0].cycle_min == pytest.approx(clean.cycles[0].cycle_min, rel=0.01)

    case.survey.snap_height_m = 11
    assert solve_in_process(case).cycles[0].loaded_m == pytest.approx(500, abs=2)
    case.survey.snap_height_m, case.survey.snap_m = 2, 2.5
    fault = refusal(case)
    assert fault.reason == "DISCONNECTED_SITE" and re.search(r"gap near \((599|60[01]), ", fault.message)


def test_an_uploaded_case_reads_its_dxf_and_a_dxf_alone_replaces_the_roads(tmp_path):
    case = example("haulage/cycle")
    reading, folder = Reading(Case(type(case)())), examples_of("haulage", "cycle")[""]
    reading.upload((each.name, each.read_bytes()) for each in folder.iterdir() if each.is_file())
    assert (reading.error, reading.case.request) == (None, case)

    drawing(tmp_path)
    reading.upload([("survey.dxf", (tmp_path / "roads.dxf").read_bytes())])
    assert (reading.error, reading.replaced) == (None, ["road_points.columns"])
    assert reading.case.request.road_points.columns == load(tmp_path, "roads.dxf").road_points.columns


def test_units_and_layers_are_read_or_asked_for(tmp_path):
    drawing(tmp_path, units=0, scale=1 / 0.3048, binary=True)
    case = load(tmp_path, "roads.dxf", layers=["Haul"])
    assert (refusal(case).field, refusal(case).reason) == ("road_points.units", "UNKNOWN_UNITS")
    case.road_points.units = (
        case.road_points.DESCRIPTOR.fields_by_name["units"].enum_type.values_by_name["LENGTH_UNIT_FT"].number
    )
    assert solve_in_process(case).cycles[0].loaded_m == pytest.approx(1400, abs=3)
    case.road_points.layers[0] = "Notes"
    fault = refusal(case)
    assert (fault.field, fault.reason) == ("road_points.layers[0]", "NO_ROADS") and "Haul and Fence" in fault.message


def test_exploded_lines_arcs_and_blocks_are_roads(tmp_path):
    document = ezdxf.new(units=6)
    block = document.blocks.new("road")
    for x in np.random.default_rng(0).permutation(100).tolist():
        block.add_line(*[(2 * x, 0), (2 * x + 2, 0)][:: (-1) ** x])
    block.add_polyline3d([(300, 100, 0), (300, 150, 5)])
    block.add_arc((200, 100), 100, 270, 360)
    document.modelspace().add_blockref("road", (0, 0, 0), dxfattribs={"layer": "Haul"})
    document.modelspace().add_polyline3d([(300, 150, 5), (300, 200, 10)], dxfattribs={"layer": "Haul"})
    document.saveas(tmp_path / "roads.dxf")
    response = solve_in_process(load(tmp_path, "roads.dxf", layers=["Haul"], units="m"))
    assert response.cycles[0].loaded_m == pytest.approx(200 + 50 * np.pi + 100.5, rel=2e-3)
    assert speed_at(response, 180, leg=1) == pytest.approx(3.6 * np.sqrt(9.81 * 0.15 * 100), rel=0.03)

    (tmp_path / "roads.dxf").write_bytes((tmp_path / "roads.dxf").read_bytes()[:-4000])
    with pytest.raises(InvalidInput, match="cut short"):
        load(tmp_path, "roads.dxf")


@pytest.mark.parametrize(("ending", "encoding"), [(" \r\n", "utf-8-sig"), ("\r", "ascii"), ("\n", "utf-16")])
def test_a_dxf_reads_the_same_however_its_text_was_saved(ending, encoding):
    text = (examples_of("haulage", "cycle")[""] / "roads.dxf").read_text()
    plain, saved = (
        read_drawing("a.dxf", each, [], None) for each in (text.encode(), text.replace("\n", ending).encode(encoding))
    )
    assert saved == plain and plain["units"] == "m"


def geojson(*features):
    features = [
        {"properties": given, "geometry": {"type": "LineString", "coordinates": line}} for line, given in features
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def test_geojson_properties_are_rules_and_degrees_are_refused(tmp_path):
    direct = [(0, 0, 0), (300, 200, 10)], {"name": "Up", "oneWay": "yes", "speed_limit_km_per_h": 15}
    around = [(0, 0, 0), (0, -900, 0), (900, -900, 5), (900, 200, 5), (300, 200, 10)], {"name": "Round"}
    (tmp_path / "roads.geojson").write_text(geojson(direct, around))
    response = solve_in_process(load(tmp_path, "roads.geojson", units="m"))
    assert (roads_driven(response), roads_driven(response, "empty"), speed_at(response, 150)) == (["Up"], ["Round"], 15)
    upload = Reading(Case(example("haulage/cycle")))
    upload.upload([("site.geojson", geojson(direct).encode())])
    assert (upload.error, upload.replaced) == (None, ["road_points.columns"])

    (tmp_path / "roads.geojson").write_text(geojson(([(-114.9, 50.1, 1600), (-114.8, 50.2, 1700)], {})))
    with pytest.raises(InvalidInput, match="longitude"):
        load(tmp_path, "roads.geojson", units="m")


def test_a_rule_holds_between_its_chainages_and_can_close_a_road():
    roads = points(main=[(0, 0, 0), (3000, 0, 0)])
    response = drive(
        road_points=roads, road_rules=[{"road": "Main", "from_m": 1000, "to_m": 1200, "speed_limit_km_per_h": 10}]
    )
    assert speed_at(response, [1000, 1200]).tolist() == [10, 10] and speed_at(response, [990, 1210]).min() > 14
    fault = refusal(request(road_points=roads, road_rules=[{"traffic": "forward"}]))
    assert fault.reason == "DISCONNECTED_SITE" and "no way from end to start" in fault.message


def test_a_site_that_is_cut_off_far_off_or_on_two_levels_is_named():
    roads = points(main=[(0, 0, 0), (900, 0, 0)], bridge=[(500, -200, 12), (500, 200, 12)])
    for place, field, reason in (
        ((500, 190), "sources[1]", "DISCONNECTED_SITE"),
        ((100, 400), "sources[1]", "OFF_ROAD"),
        ((500, 0), "sources[1].z_m", "AMBIGUOUS"),
    ):
        fault = refusal(
            request(
                road_points=roads, sources=[site("A", 0, 0), site("Lost", *place)], destinations=[site("B", 900, 0)]
            )
        )
        assert (fault.field, fault.reason) == (field, reason) and "Lost" in fault.message


def test_loaded_and_empty_trucks_choose_their_own_routes():
    segments = [
        {"name": "chute", "from_node": "A", "to_node": "B", "length_m": 300, "grade_percent": 31},
        {"name": "ramp", "from_node": "A", "to_node": "B", "length_m": 1100, "grade_percent": 8},
    ]
    response = drive(segments, sources=[{"name": "a"}], destinations=[{"name": "b"}])
    assert (roads_driven(response), roads_driven(response, "empty")) == (["ramp"], ["chute"])
    assert "cannot climb the 31.0% grade of segment 'chute'" in response.report.warnings[0]


def test_a_road_typed_in_short_segments_is_not_preferred_for_it():
    """Each short link was once costed at full speed, which hid the start and the stop, and won at 1,500 m to 1,000."""
    long_way = [{"length_m": 30} for _ in range(50)]
    long_way[0]["from_node"], long_way[-1]["to_node"] = "A", "B"
    direct = {"from_node": "A", "to_node": "B", "length_m": 1000}
    (cycle,) = drive([*long_way, direct], sources=[{"name": "A"}], destinations=[{"name": "B"}]).cycles
    assert (cycle.loaded_m, cycle.empty_m) == (1000, 1000)


def test_too_many_rival_routes_get_a_warning():
    forks = [{"from_node": str(i // 2), "to_node": str(i // 2 + 1), "length_m": 20 + i % 2} for i in range(16)]
    response = drive(forks, sources=[{"name": "0"}], destinations=[{"name": "8"}])
    assert response.cycles[0].loaded_m == 160 and "over 100 likely routes for 0 to 8" in response.report.warnings[0]


@pytest.mark.parametrize("scale", [1, 0.1])
@pytest.mark.parametrize("seed", range(8))
def test_the_route_is_as_fast_as_the_best_of_all_routes_driven_alone(seed, scale):
    random = np.random.default_rng(seed)
    height_m, edges = random.uniform(0, 16, 6), [(0, 1), (0, 2), (1, 2), (1, 3), (2, 4), (3, 4), (1, 4), (3, 5), (4, 5)]
    lengths, limits = random.uniform(150, 500, 9).tolist(), random.choice([20.0, 40.0, 60.0], 9).tolist()

    def segment(index, a, b):
        grade = float(100 * (height_m[b] - height_m[a]) / lengths[index])
        return {
            "from_node": str(a),
            "to_node": str(b),
            "length_m": scale * lengths[index],
            "grade_percent": grade,
            "speed_limit_km_per_h": limits[index],
        }

    def paths(seen):
        ways = ((i, pair) for i, edge in enumerate(edges) for pair in (edge, edge[::-1]))
        for index, (a, b) in ((i, pair) for i, pair in ways if pair[0] == seen[-1] and pair[1] not in seen):
            yield from ([segment(index, a, b), *rest] for rest in ([[]] if b == 5 else paths([*seen, b])))

    def minutes(segments):
        stops = [{"name": "3", "wait_s": 4}] * any(each["to_node"] == "3" for each in segments)
        return (
            drive(segments, sources=[{"name": "0"}], destinations=[{"name": "5"}], stops=stops, profiled_hauls=0)
            .cycles[0]
            .loaded_min
        )

    assert minutes([segment(i, *edge) for i, edge in enumerate(edges)]) == pytest.approx(min(map(minutes, paths([0]))))


def test_the_outside_network_is_rebuilt_from_its_polylines():
    mine = json.loads((outside.cases("haulage") / "minehaulsim_deep_spiral.minespec.json").read_text())
    segments, where = mine["network"]["segments"], {each["id"]: each["pos"] for each in mine["network"]["nodes"]}
    faces, dumps = [each["node_id"] for each in mine["loaders"]], mine["dumps"]
    drawn = drive(
        road_points=points(**{str(each["id"]): each["polyline"] for each in segments}),
        sources=[site(str(each), *where[each]) for each in faces],
        destinations=[site(str(each), *where[each]) for each in dumps],
    )
    typed = drive(
        [
            {
                "from_node": str(s["a"]),
                "to_node": str(s["b"]),
                "grade_percent": s["grade_pct"],
                "length_m": s["length_m"],
            }
            for s in segments
        ],
        sources=[{"name": str(each)} for each in faces],
        destinations=[{"name": str(each)} for each in dumps],
    )
    assert len(drawn.cycles) == 40
    for ours, theirs in zip(drawn.cycles, typed.cycles, strict=True):
        assert ours.lift_m == pytest.approx(where[int(ours.destination)][2] - where[int(ours.source)][2], abs=0.5)
        assert ours.loaded_m == pytest.approx(theirs.loaded_m, rel=0.01)


def test_what_would_change_a_haul_unseen_is_refused_or_pointed_out():
    road = points(a=[(0, 0, 5), (500, 0, 5), (500, 0, 35), (1000, 0, 35)])
    assert refusal(request(road_points=road | {"units": "ft"})).field == "road_points.units"
    road["columns"].append({"name": "speed_limit", "values": [10] * 4})
    column, cliff, aside = drive(road_points=road, sources=[site("Pit", -40, 0)]).report.warnings
    assert "'speed_limit'" in column and "jumps 30 m in height near (500, 0, 5)" in cliff and "Pit (40 m)" in aside


def test_a_table_of_points_may_say_yes_and_no_for_one_way():
    roads = points(short=[(0, 0, 5), (400, 0, 5)], long=[(0, 0, 5), (200, 150, 5), (400, 0, 5)])
    roads["columns"].append({"name": "one_way", "values": [0, 0, 1, 1, 1], "labels": ["Yes", "no"]})
    (cycle,) = drive(road_points=roads, sources=[site("s", 0, 0)], destinations=[site("d", 400, 0)]).cycles
    assert (cycle.loaded_m, cycle.empty_m) == pytest.approx((400, 500))


def test_a_ramp_that_is_only_descended_loaded_is_not_said_to_be_avoided():
    assert not drive([{"length_m": 200, "grade_percent": -30}]).report.warnings
