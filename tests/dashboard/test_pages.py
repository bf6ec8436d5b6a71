"""The dashboard as its users drive it, against the real services."""

import re
import shutil
import zipfile

import pytest
from playwright.sync_api import expect

from headframe.admin.v1.admin_pb2 import CreateKeyRequest, RevokeKeyRequest
from headframe.common.v1.annotations_pb2 import ROLE_ADMIN, ROLE_PLANNER, ROLE_VIEWER
from headframe.jobs.v1 import jobs_pb2 as pb
from headframe_examples import example_folder
from headframe_runtime.operation import solve_in_process
from headframe_sdk import Client, write_result
from tests.conformance.kits import kits
from tests.services.water.allocate_kit import KIT as WATER
from tests.support.browser import cell, chromium, press, watched_page
from tests.support.cluster import Cluster, probe
from tests.support.requests import edited, example

HOSTILE = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def page(browser, platform):
    platform.wait_until_ready()
    with watched_page(browser, str(platform.http.base_url)) as watched:
        yield watched


def done(platform, request, **settings):
    job = platform.client.jobs.submit(request, **settings)
    platform.client.jobs.result(job.id)
    return job.id


def shown_job(page):
    page.wait_for_url(re.compile("#/jobs/[0-9a-f]+$"))
    return page.url.rpartition("/")[2]


def card(page, title):
    return page.locator("section", has=page.get_by_role("heading", name=title, exact=True))


def column(page, index):
    return page.locator(f"tbody td:nth-child({index})")


def test_from_an_example_to_its_result_tables_and_downloads(page):
    page.goto("/")
    expect(page.locator(".service", has_text="Flow")).to_contain_text("Serving")
    page.get_by_role("navigation").get_by_text("New plan").click()
    page.get_by_role("link", name="Flow: schedule").click()
    expect(page.get_by_role("columnheader", name="Grade (g/t)")).to_be_visible()
    press(page, "Solve")

    expect(page.locator("h1")).to_contain_text("delivers 21,941.4 g")
    expect(page.locator(".facts .value")).to_have_text(["21,941.4 g", "Passed", "0.00%", "14.5% better"])
    expect(page.locator("figure .js-plotly-plot")).to_have_count(3)
    expect(page.get_by_text("The capacity of link transfer (1,800 t) binds")).to_be_visible()
    press(page, "Metal (g)")
    expect(column(page, 5).first).to_have_text("1,539")
    press(page, "Metal (g)")
    expect(column(page, 2).first).to_have_text("Level 21")
    with page.expect_download() as saved:
        press(page, "Everything, zipped")
    assert {"report.html", "work.csv"} <= set(zipfile.ZipFile(saved.value.path()).namelist())

    page.get_by_role("navigation").get_by_text("Overview").click()
    expect(card(page, "Recent results")).to_contain_text("21,941.4 g")
    expect(card(page, "Solve times")).to_contain_text("flow/schedule")


def test_every_operations_form_sends_its_example_unchanged(page, platform):
    page.route("**/figures", lambda asked: asked.fulfill(json={"figures": []}))  # It leaves before they are seen.
    for kit in kits():
        page.goto(f"/#/new/{kit.key}")
        expect(page.get_by_text(kit.operation.summary)).to_be_visible()
        press(page, "Solve")
        assert platform.client.jobs.request(shown_job(page)) == kit.example(), kit.key


def test_an_uploads_mistakes_are_marked_at_their_cells_and_mended_there(page, platform, tmp_path):
    case = shutil.copytree(
        example_folder("flow", "schedule"), tmp_path / "my mine", ignore=shutil.ignore_patterns("*week*", "all-*")
    )
    levels = (case / "levels.csv").read_text()
    (case / "levels.csv").write_text(levels.replace("208", "2O8").replace("17,upper mine", "17,uper mine"))
    page.goto("/#/new/flow/schedule")
    cell(page, "files").set_input_files(shutil.make_archive(tmp_path / "case", "zip", tmp_path, case.name))

    ore, node = cell(page, "faces[2].t_per_period.ore"), cell(page, "faces[1].node")
    expect(page.locator("[aria-invalid]")).to_have_value("2O8")
    expect(ore).to_have_accessible_description(re.compile("'2O8' is not a number"))
    page.get_by_role("button", name="levels.csv, row 4, column t_per_period.ore").click()
    expect(ore).to_be_focused()
    ore.fill("208")
    expect(page.locator("[aria-invalid]")).to_have_count(0)

    press(page, "Solve")  # Only the service knows which nodes exist.
    expect(node).to_have_accessible_description(re.compile("Did you mean 'upper mine'"))
    expect(page.get_by_role("alert")).to_contain_text("levels.csv, row 3, column node")
    assert page.refusals.pop() == 400
    node.fill("upper mine")
    press(page, "Solve")
    assert platform.client.jobs.request(shown_job(page)) == example("flow/schedule")


def test_a_column_that_was_not_read_stops_the_solve_until_the_file_is_mended(page, platform):
    def upload(text):
        cell(page, "files").set_input_files({"name": "links.csv", "mimeType": "", "buffer": text.encode()})

    page.goto("/#/new/flow/schedule")
    cell(page, "periods").fill("2")
    upload("from_node,to_node,capcity_t\nupper mine,surface,700\nlower mine,surface,900\n")
    expect(page.get_by_role("alert")).to_contain_text("Did you mean 'capacity_t'")
    press(page, "Solve")
    expect(page.locator(":focus")).to_contain_text("upload them again")
    upload("from_node,to_node,capacity_t\nupper mine,surface,700\nlower mine,surface,900\n")
    expect(page.get_by_role("alert")).to_have_count(0)
    press(page, "Solve")
    sent = platform.client.jobs.request(shown_job(page))
    assert ([each.capacity_t for each in sent.links], sent.periods, len(sent.faces)) == ([700, 900], 2, 19)


def test_what_is_solved_after_several_uploads_is_what_the_form_shows(page, platform, tmp_path):
    """A table uploaded over an uploaded case was once shown in the form, and left out of the job."""
    case = example_folder("openpit", "pit")
    lines = (case / "blocks.csv").read_text().splitlines()
    (tmp_path / "upper half.csv").write_text("\n".join([lines[0], *lines[-1700:]]))
    (tmp_path / "my pit.csv").write_text("block\n1699\n")
    page.goto("/#/new/openpit/pit")
    cell(page, "files").set_input_files([case / "case.yaml", case / "blocks.csv"])
    expect(page.get_by_text("Uploaded: case.yaml, blocks.csv.")).to_be_visible()
    cell(page, "block_model.origin_m").fill("0; 0; 5")
    cell(page, "files").set_input_files(tmp_path / "upper half.csv")
    expect(page.get_by_text("1,700 rows")).to_be_visible()
    cell(page, "audit").set_input_files(tmp_path / "my pit.csv")
    expect(page.get_by_role("heading", name="Audit")).to_be_visible()
    press(page, "Solve")
    sent = platform.client.jobs.request(shown_job(page))
    assert (len(sent.block_model.columns[0].values), sent.block_model.origin_m) == (1700, [0, 0, 5])
    assert sent.audit.blocks.columns[0].values == [1699]


def test_a_table_is_edited_from_the_keyboard_and_edits_outlast_a_look_elsewhere(page, platform):
    page.goto("/#/new/flow/schedule")
    cell(page, "links[0].capacity_t").focus()
    page.keyboard.press("ArrowDown")
    page.keyboard.type("2,500")
    paste = """(input) => {
        const clipboardData = new DataTransfer();
        clipboardData.setData("text", "upper mine\\tsurface\\t300\\r\\n");
        input.dispatchEvent(new ClipboardEvent("paste", { clipboardData, cancelable: true }));
    }"""
    links = page.locator("[data-path=links]")
    links.get_by_role("button", name="Add a row").click()
    cell(page, "links[2].from_node").evaluate(paste)
    links.get_by_role("button", name="Remove row 1").click()
    page.get_by_role("navigation").get_by_text("Jobs").click()
    expect(page.locator("h1")).to_have_text("Jobs")
    page.go_back()
    press(page, "Solve")
    sent = platform.client.jobs.request(shown_job(page))
    assert [(each.from_node, each.capacity_t) for each in sent.links] == [("lower mine", 2500), ("upper mine", 300)]


def test_a_running_job_shows_its_progress_and_is_cancelled_or_stopped(page, platform):
    jobs = platform.client.jobs
    first, second = (jobs.submit(WATER.slow_for(3600)) for _ in range(2))
    page.goto(f"/#/jobs/{second.id}")
    expect(page.locator("h1")).to_have_text("Waiting for its turn")
    press(page, "Cancel")
    press(page, "Cancel the job")
    expect(page.locator("h1")).to_have_text("The job was cancelled")
    assert jobs.get(second.id).state == pb.JOB_STATE_CANCELLED

    page.goto(f"/#/jobs/{first.id}")
    expect(page.locator(".facts .value")).to_have_text(
        [re.compile(each) for each in (r"\d t/h", r"\d t/h", "%", "min")]
    )
    expect(page.locator(".plot .ytitle")).to_have_text("Objective, t/h")
    expect(page.locator(".plot .trace.scatter")).to_have_count(2)
    press(page, "Stop and keep the best")
    expect(page.locator(".facts")).to_contain_text("stopped by a request to stop")
    expect(page.locator(".facts")).to_contain_text("Passed")


def test_an_infeasible_case_is_mended_by_one_button(page, platform):
    page.goto(f"/#/jobs/{done(platform, edited(WATER.example(), WATER.infeasible))}")
    expect(page.get_by_text("These cannot all hold")).to_be_visible()
    press(page, "Mend it so, and run again")
    expect(page.locator("h1")).to_contain_text("draws 51 t/h")


def test_two_jobs_are_compared(page, platform):
    done(platform, example("flow/schedule"), labels={"name": "as built"})
    done(platform, edited(example("flow/schedule"), {"links[0].capacity_t": 1500}), labels={"name": "cut back"})
    page.goto("/#/jobs")
    for name in ("as built", "cut back"):
        page.get_by_label(f"Choose {name}").check()
    press(page, "Compare")
    changed = page.locator("section", has_text="What changed in the input").locator("td")
    expect(changed).to_have_text(["Links › transfer › Capacity (t)", "1,800", "1,500 (−300)"])
    expect(page.locator("section", has_text="in the plan: work")).to_contain_text("period 1, Level 22")
    expect(page.locator("figure .js-plotly-plot")).to_have_count(3)


def test_a_price_is_swept_and_plotted(page, platform):
    page.goto(f"/#/sweeps?job={done(platform, example('openpit/pit'))}")
    page.get_by_label("Input").select_option("economics.metals[0].price")
    for label, value in (("From", "2"), ("To", "4"), ("Steps", "3")):
        page.get_by_label(label, exact=True).fill(value)
    press(page, "Run the sweep")
    expect(page.get_by_text("3 of 3 jobs ended")).to_be_visible()
    expect(column(page, 1)).to_have_text(["2", "3", "4"])
    expect(page.locator("figure").first.locator(".point")).to_have_count(3)
    values = [float(each.replace(",", "")) for each in column(page, 3).all_inner_texts()]
    assert values[0] < values[1] < values[2]


def test_a_schedule_is_made_run_and_paused(page, platform):
    done(platform, example("water/allocate"))
    page.goto("/#/schedules")
    press(page, "New schedule")
    page.get_by_role("textbox", name="Name").fill("each-shift")
    page.get_by_label("Repeat").select_option(label="Every 12 hours")
    page.get_by_label("At", exact=True).fill("18:30")
    page.get_by_role("combobox", name="Time zone").select_option("Australia/Perth")
    press(page, "Create")
    press(page, "Run now")
    expect(page.locator("tbody tr").last).to_contain_text("draws 51 t/h")
    press(page, "Pause")
    expect(page.get_by_role("button", name="Resume")).to_be_visible()
    settings = platform.client.schedules.get("each-shift").settings
    assert (settings.cron, settings.time_zone, settings.paused) == ("30 6,18 * * *", "Australia/Perth", True)


def test_pit_views_draw_in_the_dark_on_a_tablet_and_their_sliders_take_keys(browser, platform):
    tablet = {"viewport": {"width": 768, "height": 1024}, "color_scheme": "dark"}
    job = done(platform, example("openpit/shells"))
    with watched_page(browser, str(platform.http.base_url), **tablet) as page:
        page.goto(f"/#/jobs/{job}")
        expect(page.locator("figure .js-plotly-plot")).to_have_count(4)
        expect(page.locator(".gl-container canvas")).to_have_count(1)
        plan = page.locator("figure", has_text="Each bench in plan")
        before = plan.locator(".hm image").get_attribute("href"), plan.locator(".steps span").inner_text()
        plan.get_by_role("slider").press("Home")
        expect(plan.locator(".hm image")).not_to_have_attribute("href", before[0])
        assert plan.locator(".steps span").inner_text() != before[1]
        expect(plan.locator(".xtick text").first).to_have_css("fill", "rgb(228, 233, 239)")
        for address in ("/", "/new/openpit/schedule", "/jobs", f"/jobs/{job}"):
            page.goto(f"/#{address}")
            page.wait_for_selector(".page")
            assert page.evaluate("() => document.documentElement.scrollWidth") == 768, address


def test_a_hostile_name_stays_text_under_a_strict_policy(page, platform):
    request = edited(example("water/allocate"), {"processes[0].name": HOSTILE, "supplies[0].ppm": None})
    ids = [done(platform, each, labels={"name": HOSTILE}) for each in (request, example("water/allocate"))]
    policy = page.goto(f"/#/jobs/{ids[0]}").headers["content-security-policy"]
    assert "default-src 'none'" in policy and "script-src 'self';" in policy and "unsafe" not in policy
    expect(page.locator(".sankey text", has_text=HOSTILE)).to_have_count(1)
    expect(page.get_by_role("cell", name=HOSTILE)).to_have_count(1)
    for address in ("/", "/jobs", f"/jobs/compare?ids={ids[0]}&ids={ids[1]}", f"/new/water/allocate?job={ids[0]}"):
        page.goto(f"/#{address}")
        expect(page.locator("main")).to_contain_text(HOSTILE)
        assert page.locator("main img").count() == 0
    expect(cell(page, "processes[0].name")).to_have_value(HOSTILE)


def test_the_saved_report_draws_and_sorts_with_no_server(browser, tmp_path):
    request = edited(example("water/allocate"), {"processes[0].name": f"</script>{HOSTILE}"})
    write_result(tmp_path, request, solve_in_process(request))
    with watched_page(browser, tmp_path.as_uri()) as page:
        page.goto((tmp_path / "report.html").as_uri())
        expect(page.locator(".sankey text", has_text=HOSTILE)).to_have_count(1)
        expect(page.locator(".trace.scatter")).to_have_count(2)
        page.get_by_role("button", name="Rate (t/h)").dblclick()
        expect(column(page, 2).first).to_have_text("Autoclave")
        assert page.locator("img").count() == 0


def test_signing_in_and_what_a_viewer_may_do(browser, tmp_path):
    with Cluster(tmp_path) as cluster:
        gateway = cluster.one_of_each()[1]
        job = gateway.ended(gateway.jobs.submit(probe()))
        gateway.schedules.create("nightly", probe(), cron="0 0 1 1 *")
        secret = gateway.client.call(CreateKeyRequest(name="admin", role=ROLE_ADMIN)).secret
        with Client(gateway.grpc, api_key=secret) as admin, watched_page(browser, f"http://{gateway.address}") as page:
            roles = {"control-room": ROLE_VIEWER, "planning": ROLE_PLANNER}
            keys = {name: admin.call(CreateKeyRequest(name=name, role=role)).secret for name, role in roles.items()}

            def sign_in(key):
                page.get_by_label("API key").fill(key)
                page.keyboard.press("Enter")

            page.goto("/#/schedules")
            sign_in("hf_made-up")
            expect(page.get_by_role("alert")).to_have_text("The API key is not known.")
            sign_in(keys["control-room"])
            expect(page.get_by_role("link", name="nightly")).to_be_visible()
            assert page.locator("main button").count() == 0
            page.goto(f"/#/jobs/{job.id}")
            with page.expect_download() as saved:
                press(page, "summary.csv")
            assert b"objective,90" in saved.value.path().read_bytes()
            assert page.get_by_role("button", name=re.compile("Delete|Schedule")).count() == 0
            page.get_by_role("link", name="See the input").click()
            expect(cell(page, "options.time_limit_seconds")).not_to_be_editable()
            assert page.get_by_role("button", name=re.compile("Solve|Upload")).count() == 0

            press(page, "Sign out")
            sign_in(keys["planning"])
            page.goto("/#/schedules")
            expect(page.get_by_role("button", name="Pause")).to_be_visible()
            admin.call(RevokeKeyRequest(name="planning"))
            expect(page.get_by_role("alert")).to_contain_text("has been revoked")
            assert set(page.refusals) == {401} and not any(key in page.url for key in keys.values())
            page.refusals.clear()
