"""Block models as mining packages export them give the same blocks, or an error that says what to set."""

import io
import json
import zipfile

import ezdxf
import numpy as np
import pytest

from headframe.columns import numbers_of
from headframe.errors import InvalidInput
from headframe_runtime.operation import solve_in_process as solve
from headframe_sdk.results.files import result_files
from tests.sdk import exports
from tests.sdk.exports import BLOCKS, DENSITY, PLAIN, XYZ, blocks_in, load, rows
from tests.support import outside

BODY = PLAIN.partition("\n")[2]
FEET, POUNDS = XYZ / 0.3048, DENSITY * 62.42796
IN_FEET = rows("{x},{y},{z},{d},{au},{rock}", FEET, POUNDS)
SAME = {
    "plain": (PLAIN, {}),
    "datamine": (exports.DATAMINE, {}),
    "vulcan": (exports.VULCAN, {}),
    "surpac": (exports.SURPAC, {}),
    "leapfrog": (exports.LEAPFROG, {}),
    "leapfrog sub-blocks": (exports.LEAPFROG_HALVES, {}),
    "parquet": (exports.PARQUET, {}),
    "omf 1": (exports.omf_1(), {}),
    "omf 1, x first": (exports.omf_1("F"), {"fastest": "x"}),
    "omf 2 draft": (exports.omf_2_draft(), {"name": "m.omf"}),
    "omf 2": (exports.omf_2(names=("pit", "old")), {"name": "m.omf", "element": "Pit"}),
    "omf 2 sub-blocks": (exports.omf_2(halves=True), {"name": "m.omf"}),
    "unit row": ("East,North,RL,Density,Au,Rock type\nm,m,m,t/m³,g/t,\n" + BODY, {}),
    "group row": ("Centroid,,,Estimates,,\n" + PLAIN, {}),
    "details above": ("Exported,2026-03-01\nBlocks,12\n\n" + PLAIN, {}),
    "lined up": ("  x\ty    z  density au rock_type\n" + rows("{x:12} {y:12}\t{z:8} {d:6} {au:6} {rock}"), {}),
    "row numbers": (",x,y,z,density,au,rock_type\n" + rows("{n},{x},{y},{z},{d},{au},{rock}"), {}),
    "numbered columns": ("x,y,z,density,au,rock_type,1,2\n" + rows("{x},{y},{z},{d},{au},{rock},0,0"), {}),
    "no headings": (BODY, {"headings": ["x", "y", "z", "sg", "au", "rock_type"]}),
    "own names": ("x,y,z,BD,Au_OK,LITH\n" + BODY, {"rename": {"bd": "density", "Au_OK": "au", "LITH": "rock_type"}}),
    "feet by heading": ("X (ft),Y (ft),Z (ft),Density (lb/ft3),au,rock_type\n" + IN_FEET, {}),
    "feet by name": ("x_ft,y_ft,z_ft,density_lb_per_ft3,au,rock_type\n" + IN_FEET, {}),
    "feet by setting": ("x,y,z,bd,au,rock_type\n" + IN_FEET, {"units": "ft", "rename": {"bd": "density (lb/ft3)"}}),
    "tonnage factor": (
        "x,y,z,density (ft3/st),au,rock_type\n" + rows("{x},{y},{z},{d},{au},{rock}", FEET, 2000 / POUNDS),
        {"units": "ft"},
    ),
    "short tons": (
        "x,y,z,tons (st),au,rock_type\n" + rows("{x},{y},{z},{d},{au},{rock}", FEET, DENSITY * 1102.311),
        {"units": "ft"},
    ),
}


@pytest.mark.parametrize("export", SAME)
def test_every_export_gives_the_same_blocks(tmp_path, export):
    data, settings = SAME[export]
    assert blocks_in(load(tmp_path, data, **settings)) == BLOCKS


def with_au(cell, text=PLAIN):
    return text.replace(",0.5,", f",{cell},")


REFUSED = {
    "-99": (with_au(-99), {}, "Row 4 of column au holds -99"),
    "1E31": (with_au("1E31"), {}, "Row 4 of column au holds 1e.31"),
    "empty": (with_au(""), {}, "Row 4 of column au is empty"),
    "dash": (with_au("-", exports.DATAMINE), {}, "Row 4 of column au is empty"),
    "own code": (with_au(999), {"missing": [999]}, "Row 4 of column au is empty"),
    "under a long header": (with_au(-99, exports.LEAPFROG), {}, "Row 13 of column au"),
    "after an empty row": (with_au("x", PLAIN.replace("\n", "\n\n", 2)), {}, "Row 6 holds 'x'"),
    "among decimal commas": (with_au("x").replace(",", ";").replace(".", ","), {}, "Row 4 holds 'x'"),
    "either way": ("x;y;z;tonnes\n5;5;5;900\n5;5;15;1,250\n", {}, "row 3, column tonnes.*decimal: ','"),
    "open quote": (with_au('"0.5'), {}, "row 4.*quote is not closed"),
    "totals": (PLAIN + "Total,,,31.5,,\n", {}, "row 14.*row of totals"),
    "no headings": (BODY, {}, "headings: "),
    "cyrillic": (PLAIN.replace(",010", ",Руда").encode("cp1251"), {}, "line 3.*encoding: cp1251"),
    "chinese": (PLAIN.replace(",010", ",矿").encode("gbk"), {}, "line 3.*encoding"),
    "unstated pounds": ("x,y,z,density,au,rock_type\n" + IN_FEET, {"units": "ft"}, "no rock has"),
    "unstated factor": (PLAIN.replace(",2.", ",12."), {"units": "ft"}, "not one in t/m3"),
    "unstated tons": (PLAIN.replace("density", "tons"), {"units": "ft"}, "may be short tons"),
    "two units": (PLAIN.replace("x,", "x (m),"), {"units": "ft"}, "another unit than"),
    "unknown unit": (PLAIN.replace("x,", "x (chains),"), {}, "in 'chains'"),
    "unmerged": (exports.LEAPFROG_HALVES, {"regularise": False}, "Row 11 measures 2 m, and a whole block 10 m"),
    "tilted": (exports.LEAPFROG.replace("dip: 0", "dip: 12"), {}, "tilted"),
    "tilted omf": (exports.omf_1(axis_v=[0, 0.8, 0.6], axis_w=[0, -0.6, 0.8]), {}, "tilted"),
    "uneven omf": (exports.omf_1(tensor_w=[5, 8]), {}, "change in size"),
    "two models": (exports.omf_2(names=("a", "b")), {"name": "m.omf"}, "Choose one with `element`"),
    "native": (b"\0\1", {"name": "m.bmf"}, "Vulcan's own format"),
    "misnamed": (PLAIN, {"only": ["x", "ua"]}, "no column 'ua', which `only` names"),
}


@pytest.mark.parametrize("export", REFUSED)
def test_what_cannot_be_read_surely_is_refused_at_its_row_in_the_file(tmp_path, export):
    data, settings, says = REFUSED[export]
    with pytest.raises(InvalidInput, match=says):
        blocks_in(load(tmp_path, data, **settings))


def test_a_named_code_page_and_a_stand_in_density_are_used(tmp_path):
    data = PLAIN.replace(",010", ",Руда").replace(",2.75,", ",-99,").encode("cp1251")
    read = blocks_in(load(tmp_path, data, encoding="cp1251", missing_density_t_per_m3=2.75))
    assert read == [(*block[:5], block[5].replace("010", "Руда")) for block in BLOCKS]


def economics(unit):
    metal = {"column": "au", "grade_unit": unit, "price": 2000, "price_unit": "oz"}
    plant = {"name": "mill", "recovery_fraction": {"au": 1}}
    return f"slopes: {{pattern: 1-5}}\neconomics: {json.dumps({'metals': [metal], 'plants': [plant]})}"


def test_a_grade_is_never_taken_in_another_unit_than_its_heading_states(tmp_path):
    data = PLAIN.replace("au", "Au (oz/st)")
    with pytest.raises(InvalidInput, match="says oz/st, but grade_unit is g/t"):
        solve(load(tmp_path, data, case=economics("g_per_t")).request)
    ounces = (exports.AU * DENSITY * 1000 / 0.90718474).sum()
    response = solve(load(tmp_path, data, case=economics("oz_per_short_ton")).request)
    assert response.report.objective == pytest.approx(2000 * ounces)


def test_a_rotated_model_in_feet_keeps_its_slopes_and_is_drawn_where_it_lies(tmp_path):
    """The grid's y axis points east. Only the wall to the east is flat enough to need a neighbour."""
    blocks = [(0, 0, 0, 10), (0, 0, 1, -1), (0, 1, 1, -2), (0, -1, 1, -4), (1, 0, 1, -8), (-1, 0, 1, -16)]
    lines = "".join(f"{9000 + 50 * j},{4000 - 50 * i},{50 * k},{value}\n" for i, j, k, value in blocks)
    sectors = [{"azimuth_degrees": each, "angle_degrees": 40 if each == 90 else 80} for each in (0, 90, 180, 270)]
    slopes = f"slopes: {json.dumps({'sectors': sectors})}"
    request = load(tmp_path, "#   azimuth: 90 degrees\nx,y,z,value\n" + lines, case=slopes, units="ft").request
    response = solve(request)
    assert response.report.objective == 7
    drawing = ezdxf.read(io.StringIO(result_files(request, response)["surface.dxf"]().decode()))
    corners = np.array([[*each] for face in drawing.modelspace() for each in face.wcs_vertices()])
    drawn = corners.round(2).tolist()
    assert [9000, 4000, -25] in drawn and [9050, 4000, 25] in drawn and [8950, 4000, 75] in drawn


def test_rounded_centroids_of_a_rotated_model_fall_on_its_grid(tmp_path):
    cos, sin = np.cos(np.radians(25)), np.sin(np.radians(25))
    turned = ((XYZ - XYZ[0]) @ [[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]] + XYZ[0]).round(3)
    data = "x,y,z,density,au,rock_type\n" + rows("{x},{y},{z},{d},{au},{rock}", turned)
    with pytest.raises(InvalidInput, match="rotated"):
        blocks_in(load(tmp_path, data))
    assert blocks_in(load(tmp_path, data, azimuth_degrees=25, origin_m=XYZ[0].tolist())) == BLOCKS


def test_an_omf_1_file_whose_cells_run_the_other_way_is_noticed(tmp_path):
    x, y, z = np.unravel_index(np.arange(9 * 7 * 5), (9, 7, 5), order="F")
    au = np.exp(-((x - 3) ** 2 + (y - 4) ** 2 + (z - 2) ** 2) / 9)
    assert "z running fastest" in load(tmp_path, exports.omf_1("C", au, (9, 7, 5))).notes[0]
    with pytest.raises(InvalidInput, match="Set `fastest`"):
        load(tmp_path, exports.omf_1("F", au, (9, 7, 5)))


def test_a_gslib_grid_brings_its_own_layout(tmp_path):
    data = "kt3d\n3 3 2 2 512005 7100010 302.5 10 20 5 1\nau\nsg\nrock type\n" + rows("{au}D+00 {d} {rock}")
    assert [block[:5] for block in blocks_in(load(tmp_path, data))] == [block[:5] for block in BLOCKS]


def test_a_value_that_may_be_a_code_is_pointed_out(tmp_path):
    assert "set `missing: -99`" in load(tmp_path, "x,y,z,value\n5,5,5,-99\n5,5,15,-99\n").notes[0]


def test_outside_omf_files_load_whole(tmp_path):
    folder = outside.cases("blockmodels")
    stored = zipfile.ZipFile(folder / "test_file_v2.omf").read("0c5e926d-ed6e-4e0c-b418-7fd3311e7794")
    for name in ("test_file_v1.omf", "test_file_v2.omf"):
        x, y, z, values = map(
            numbers_of, load(tmp_path, (folder / name).read_bytes(), name).request.block_model.columns
        )
        assert (len(values), x.min(), y.max(), z.max()) == (3000, 10.5, 24.5, 9.5)
    assert np.array_equal(values, np.frombuffer(stored))
