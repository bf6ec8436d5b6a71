"""Reading files: a large block model against polars alone, and how soon an oversized file is refused."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.tools import header, medians, row
from headframe_sdk import load_case
from tests.sdk import oversized

MEMORY_CAP_BYTES = 1 << 30
REFUSE = f"""
import json, resource, sys, time
import ezdxf.recover, openpyxl
from headframe.errors import InvalidInput
from headframe_sdk import load_case
from headframe_sdk.cases import long_tables
resource.setrlimit(resource.RLIMIT_DATA, ({MEMORY_CAP_BYTES}, {MEMORY_CAP_BYTES}))
started = time.process_time()
try:
    load_case(*sys.argv[1:])
except InvalidInput as error:
    peak_kb = int(open("/proc/self/status").read().partition("VmHWM:")[2].split()[0])
    print(json.dumps([time.process_time() - started, peak_kb >> 10, str(error)]))
"""


def reading() -> None:
    header("Blocks of 8 columns", "Format", "MB", "Loader, s", "polars alone, s", "Ratio")
    for count in (200_000, 2_000_000):
        random = np.random.default_rng(0)
        x, y, z = np.unravel_index(np.arange(count), (100, 100, count // 10_000), order="F")
        columns = {"x": 10 * x + 5, "y": 10 * y + 5, "z": 10 * z + 5, "rock_type": random.choice(["ox", "fr"], count)}
        blocks = pl.DataFrame(columns | {name: random.random(count).round(4) for name in ("sg", "au", "cu", "s")})
        for form in ("csv", "parquet"):
            with tempfile.TemporaryDirectory() as folder:
                getattr(blocks, f"write_{form}")(file := Path(folder) / "blocks")
                (Path(folder) / "case.yaml").write_text("block_model: blocks")
                rivals = {
                    "ours": lambda folder=folder: load_case("openpit", "pit", folder),
                    "polars": lambda form=form, file=file: getattr(pl, f"read_{form}")(file),
                }
                ours, peer = medians(rivals, rounds=3).values()
                row(f"{count:,}", form, file.stat().st_size >> 20, f"{ours:.2f}", f"{peer:.2f}", f"{ours / peer:.1f}")


def refusals() -> None:
    header("File", "CPU s to refuse", "Peak MB")
    for name, (build, says) in (oversized.OVERSIZED | oversized.SLOW_TO_BUILD).items():
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-c", REFUSE, *build(Path(folder)).split("/"), folder]
            cpu_seconds, peak_mb, message = json.loads(subprocess.check_output(command))
        assert says in message, message
        row(name, f"{cpu_seconds:.2f}", peak_mb)


TABLES = reading, refusals
