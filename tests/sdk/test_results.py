import csv

import openpyxl
import pytest

from headframe_runtime.operation import solve_in_process
from headframe_sdk import figures_of, load_case, to_json, write_result
from tests.conformance.kits import kits
from tests.support.requests import edited, example

HOSTILE = ["=1+1", "'@home", "-5 level, west", "</script><img src=x onerror=alert(1)>"]


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    request = edited(
        example("water/allocate"), {f"processes[{index}].name": name for index, name in enumerate(HOSTILE)}
    )
    folder = tmp_path_factory.mktemp("hostile")
    write_result(folder, request, solve_in_process(request))
    return request, folder


def test_no_name_becomes_a_formula(hostile):
    cells = [
        cell for file in hostile[1].glob("*.csv") for row in csv.reader(file.read_text().splitlines()) for cell in row
    ]
    assert "'=1+1" in cells and not [cell for cell in cells if cell.startswith(("=", "@", "-5"))]
    cells = [cell for sheet in openpyxl.load_workbook(hostile[1] / "result.xlsx") for row in sheet for cell in row]
    assert {cell.data_type for cell in cells if cell.value in HOSTILE} == {"s"}


@pytest.mark.parametrize("plan", ["pipes.csv", "result.xlsx"])
def test_guarded_names_load_back_unchanged(hostile, tmp_path, plan):
    (tmp_path / "case.json").write_text(to_json(hostile[0]))
    case = load_case("water", "allocate", tmp_path)
    case.audit(hostile[1] / plan)
    assert set(HOSTILE) <= {pipe.to_node for pipe in case.request.audit.pipes}
    assert solve_in_process(case.request).report.verified


@pytest.mark.parametrize("kit", kits(), ids=lambda kit: kit.key)
def test_every_operation_has_figures(kit):
    assert len(figures_of(kit.example(), solve_in_process(kit.example()))) >= 2


@pytest.mark.parametrize("kit", [each for each in kits() if each.infeasible], ids=lambda kit: kit.key)
def test_a_new_result_replaces_an_old_one_whole(kit, tmp_path):
    write_result(tmp_path, kit.example(), solve_in_process(kit.example()))
    infeasible = edited(kit.example(), kit.infeasible)
    written = write_result(tmp_path, infeasible, solve_in_process(infeasible))
    assert set(tmp_path.iterdir()) == set(written)
    assert "To mend it" in (tmp_path / "report.html").read_text()


def test_a_cases_own_tables_are_never_overwritten(tmp_path):
    (tmp_path / "links.csv").write_text("the user's own")
    with pytest.raises(FileExistsError):
        write_result(tmp_path, example("flow/schedule"), solve_in_process(example("flow/schedule")))
    assert [file.read_text() for file in tmp_path.iterdir()] == ["the user's own"]


def test_the_sankey_carries_every_pipe_and_the_pinch_line_touches_its_curve():
    request = example("water/allocate", "loads")
    response = solve_in_process(request)
    sankey, pinch = figures_of(request, response).values()
    assert list(sankey.data[0].link.value) == [pipe.t_per_h for pipe in response.plan.pipes]
    curve = pinch.data[0]
    assert max(1000 * load / ppm for load, ppm in zip(curve.x, curve.y, strict=True) if ppm) == pytest.approx(
        238.403, abs=1e-3
    )
