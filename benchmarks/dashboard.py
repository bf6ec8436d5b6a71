"""How quickly the dashboard shows a million-block result, beside fetching that result whole."""

import tempfile
import time
from pathlib import Path

import polars as pl

from benchmarks.tools import header, medians, row
from headframe.columns import numbers_of
from headframe_examples.synthetic.deposit import porphyry
from tests.support.browser import chromium, press, watched_page
from tests.support.platform import Platform

COUNTS = 130, 130, 68


def million_blocks() -> None:
    with tempfile.TemporaryDirectory() as folder, Platform(Path(folder)) as platform, chromium() as browser:
        blocks = _write_blocks(Path(folder) / "blocks.csv")
        with watched_page(browser, str(platform.http.base_url)) as page:
            page.goto("/#/new/openpit/shells")
            page.locator("[name='rates.mine_t_per_year']").fill("60,000,000")
            page.locator("[name='rates.plant_t_per_year']").fill("25,000,000")
            started = time.perf_counter()
            page.locator("[name=files]").set_input_files(Path(folder) / "blocks.csv")
            page.get_by_text(f"{blocks:,} rows").wait_for()
            uploaded = time.perf_counter() - started
            press(page, "Solve")
            page.locator(".gl-container canvas").wait_for()
            job = page.url.rpartition("/")[2]
            in_browser = _in_the_browser(page)

        sorted_blocks = "tables/blocks?order_by=shell&descending=true&page_size=25"
        routes = {
            "The whole response": "result",
            "The view": "view",
            "Four figures": "figures",
            "25 sorted blocks": sorted_blocks,
        }
        calls = {name: lambda each=each: platform.http.get(f"/v1/jobs/{job}/{each}") for name, each in routes.items()}
        sizes = {name: len(call().raise_for_status().content) for name, call in calls.items()}
        times = medians(calls, rounds=5)

    header("Call", "Size, kB", "Share of the whole", "Median, s")
    for name, size in sizes.items():
        row(name, f"{size / 1e3:,.0f}", f"{size / sizes['The whole response']:.2%}", f"{times[name]:.2f}")
    print(f"\n{blocks:,} blocks.\n")
    header("In Chromium", "Seconds")
    for name, taken in ({"Uploading the CSV into the form": uploaded} | in_browser).items():
        row(name, f"{taken:.2f}")


def _write_blocks(path: Path) -> int:
    def series(column) -> pl.Series:
        numbers = numbers_of(column)
        return pl.Series(list(column.labels)).gather(numbers.astype(int)) if column.labels else pl.Series(numbers)

    frame = pl.DataFrame({each.name: series(each) for each in porphyry(COUNTS, size_m=(10, 10, 10)).columns})
    frame.write_csv(path)
    return len(frame)


def _in_the_browser(page) -> dict[str, float]:
    times, started = {}, time.perf_counter()
    page.reload()
    page.locator(".facts").wait_for()
    times["From a reload to the answer"] = time.perf_counter() - started
    page.locator("figure:last-child .hm image").wait_for()
    times["From a reload to the last figure"] = time.perf_counter() - started
    step = """async (slider) => {
        const started = performance.now();
        for (let step = 0; step < 10; step++) {
            slider.value = step;
            slider.dispatchEvent(new Event("input"));
            await new Promise(requestAnimationFrame);
        }
        return (performance.now() - started) / 1e4;
    }"""
    return times | {"One step of the bench slider": page.get_by_role("slider").first.evaluate(step)}


TABLES = (million_blocks,)
