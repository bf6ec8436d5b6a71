"""The haulage service on synthetic inputs, each at three sizes, beside a baseline in the same run."""

import multiprocessing
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.tools import header, medians, peak_mb, row, seconds
from headframe.columns import numbers_of
from headframe_examples.synthetic.haulage import dispatch_history, fleet_schedule, road_grid
from headframe_runtime.operation import solve_in_process
from headframe_sdk import load_case
from tests.support.requests import edited


def cycle() -> None:
    """Beside timing the hauls of one source and truck in a request of their own, as if one at a time."""
    solve_in_process(road_grid(1000, 2, 2))
    header("Road points", "Sources", "Hauls", "Road, km", "Seconds", "One source and truck at a time, s", "Ratio")
    for points, sources in ((5_000, 100), (50_000, 10), (50_000, 100), (50_000, 1000), (500_000, 100)):
        request = edited(road_grid(points, sources, 10), {"options.time_limit_seconds": 600})
        single, response = road_grid(points, 1, 10, trucks=1), solve_in_process(request)
        rivals = {"all": lambda r=request: solve_in_process(r), "one": lambda r=single: solve_in_process(r)}
        together, alone = medians(rivals, rounds=3 if points * sources < 1e7 else 1).values()
        sizes = f"{points:,}", f"{sources:,}", f"{len(response.cycles):,}", f"{response.totals.road_km:,.0f}"
        row(*sizes, f"{together:.2f}", f"{3 * sources * alone:.0f}", f"{3 * sources * alone / together:.0f}")


def drawing() -> None:
    import ezdxf

    road, *xyz = map(numbers_of, road_grid(50_000, 1, 1).road_points.columns)
    document = ezdxf.new(units=6)
    for each in np.unique(road):
        document.modelspace().add_polyline3d(np.column_stack(xyz)[road == each].tolist())
    with tempfile.TemporaryDirectory() as folder:
        document.saveas(path := Path(folder) / "roads.dxf")
        (Path(folder) / "case.yaml").write_text("road_points: roads.dxf")
        rivals = {"ours": lambda: load_case("haulage", "cycle", folder), "ezdxf": lambda: ezdxf.readfile(path)}
        ours, peer = medians(rivals, rounds=1).values()
    header("DXF vertices", "Read, s", "ezdxf alone, s", "Ratio")
    row(f"{len(road):,}", f"{ours:.2f}", f"{peer:.2f}", f"{peer / ours:.1f}")


def forecast() -> None:
    """From a CSV with written times, beside the least that any tool must do: parse that file and fit plain lines."""
    header("Records", "Read CSV, s", "Solve and check, s", "Peak memory, MB", "NumPy read and plain fit, s", "Ratio")
    with tempfile.TemporaryDirectory() as folder:
        for records in (10_000, 100_000, 1_000_000):
            _write_history(Path(folder), records)
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                reading, solving, memory = pool.apply(_forecast_alone, [folder])
            plain = seconds(lambda: _plain_fit(Path(folder) / "records.csv"))
            row(
                f"{records:,}",
                f"{reading:.2f}",
                f"{solving:.2f}",
                memory,
                f"{plain:.2f}",
                f"{(reading + solving) / plain:.1f}",
            )


def fleet() -> None:
    header("Periods", "Hauls", "Columns", "Gap", "Seconds", "Saving on matching each haul")
    for periods, hauls in ((5, 2), (15, 4), (30, 10)):
        request = edited(
            fleet_schedule(periods, hauls), {"options.time_limit_seconds": 20, "options.relative_gap": 0.005}
        )
        report = solve_in_process(request).report
        row(
            periods,
            hauls,
            f"{report.variables:,}",
            f"{report.gap:.2%}",
            f"{report.solve_seconds:.1f}",
            f"{report.baselines[0].gain_fraction:.1%}",
        )


def _write_history(folder: Path, records: int) -> None:
    import polars as pl

    table = pl.DataFrame(
        {each.name: numbers_of(each) for each in dispatch_history(records)[0].records.columns}, nan_to_null=True
    )
    written = pl.from_epoch(pl.col("time_s").cast(int)).dt.to_string("%F %T").alias("time")
    material = pl.col("material").cast(int).replace_strict({0: "ore", 1: "waste"})
    table.with_columns(written, material).drop("time_s").write_csv(folder / "records.csv")
    (folder / "case.yaml").write_text(
        "records: records.csv\nseasons: [{name: winter, months: [11, 12, 1, 2, 3]}]\n"
        "planned: [{name: next, efh_m: 6000}]"
    )


def _forecast_alone(folder: str) -> tuple[float, float, str]:
    """Run in a new process, so that its peak memory is this work's."""
    solve_in_process(dispatch_history(1000)[0])
    cases = []
    reading = seconds(lambda: cases.append(load_case("haulage", "forecast", folder)))
    return reading, seconds(lambda: solve_in_process(cases[0].request)), peak_mb(multiprocessing.current_process())


def _plain_fit(path: Path) -> None:
    table = np.genfromtxt(path, delimiter=",", names=True, usecols=("cycle_min", "distance_m", "efh_m"))
    for predictor in ("efh_m", "distance_m"):
        np.polyfit(table[predictor], table["cycle_min"], 1)


TABLES = (cycle, drawing, forecast, fleet)
