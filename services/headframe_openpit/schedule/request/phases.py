"""Pushbacks, bench-phases and cuts, and the limits on their shape."""

import math

import numpy as np

from headframe.errors import InvalidInput
from headframe.openpit.v1.site_pb2 import LINK_SELECTIVE
from headframe_openpit.cuts import request as cuts
from headframe_openpit.cuts.solver.clustering import find_cuts
from headframe_openpit.cuts.solver.pushbacks import find_pushbacks
from headframe_openpit.schedule.problem import Phases, Shape
from headframe_openpit.schedule.request.rock import Rock
from headframe_openpit.width import widened
from headframe_orebody.kinds import read_kinds
from headframe_orebody.slopes import Arcs
from headframe_orebody.table import Array
from headframe_runtime.rules import Rule
from headframe_runtime.run import Run

MOST_WIDTH_CELLS = 8
MOST_BENCH_PHASES = 1000


def read_shape(rock: Rock) -> Shape:
    given, grid = rock.request.shape, rock.blocks.grid
    if not given.ListFields():
        return Shape()
    if grid is None:
        raise InvalidInput.at("shape", "The blocks have no coordinates.", "NO_COORDINATES")
    y, x = (max(math.ceil(given.min_width_m / grid.size_m[axis] - 1e-9), 1) for axis in (1, 0))
    if max(y, x) > MOST_WIDTH_CELLS:
        message = f"That is {max(y, x)} blocks, and the limit is {MOST_WIDTH_CELLS}. Use larger blocks."
        raise InvalidInput.at("shape.min_width_m", message, "OUT_OF_RANGE")
    cells = min(y, grid.counts[1]), min(x, grid.counts[0])
    benches = Rule("max_benches", "", "the limit on benches in a period", "shape.max_benches", given.max_benches)
    width = Rule("min_width", "", f"the mining width of {given.min_width_m:g} m", "shape.min_width_m", unit="blocks")
    pushbacks = Rule("max_pushbacks", "", "the limit on active pushbacks", "shape.max_pushbacks", given.max_pushbacks)
    return Shape(
        benches if given.max_benches else None,
        width if cells != (1, 1) else None,
        cells,
        pushbacks if given.max_pushbacks else None,
    )


def read_phases(rock: Rock, shape: Shape, earned: Array, run: Run) -> Phases | None:
    request, deposit = rock.request, rock.deposit
    if not request.HasField("phasing"):
        return None
    bench = cuts.require_grid(rock.blocks).bench()
    if isinstance(arcs := deposit.precedence, Arcs) and (bench[arcs.predecessor] <= bench[arcs.block]).any():
        raise InvalidInput.at("slopes.arcs", "With phasing, every predecessor must be on a higher bench.", "BAD_VALUE")
    run.stage = "making pushbacks and cuts"
    pushback = find_pushbacks(deposit, cuts.read_phasing(request.phasing, deposit), rock.pit.code)
    if shape.width:
        pushback = _wide_enough(rock, pushback, shape, run)
    ground = cuts.read_ground(request.cutting, deposit, pushback, rock.pit.code)
    bench_phase, cut = find_cuts(ground, cuts.read_cutting(request.cutting), run.settings.seed)
    if bench_phase.max() > MOST_BENCH_PHASES:
        message = f"There are {bench_phase.max():,} bench-phases, and the limit is {MOST_BENCH_PHASES:,}."
        raise InvalidInput.at("phasing", message, "TOO_MANY")
    kinds = [rock.source.code, *np.isnan(earned[: len(cut)]).T]
    if rock.blocks.table.find("rock_type"):
        kinds.append(read_kinds(rock.blocks, "rock_type", "phasing").code)
    chain = _numbered(cut > 0, rock.pit.code, pushback)
    parcel = _numbered(cut > 0, cut, *kinds)
    return Phases(pushback, chain, bench_phase, cut, parcel, request.link == LINK_SELECTIVE)


def _wide_enough(rock: Rock, pushback: Array, shape: Shape, run: Run) -> Array:
    wide = widened(rock.deposit, pushback, rock.pit.code, shape.width_cells)
    if moved := np.count_nonzero(wide != pushback):
        left = np.count_nonzero((wide == 0) & (pushback > 0))
        run.warnings.append(
            f"For the mining width, {moved - left:,} blocks join a later pushback and {left:,} are left."
        )
    return wide


def _numbered(inside: Array, *keys: Array) -> Array:
    """Number the combinations of some keys from 1, in their order."""
    number = np.zeros(len(inside), np.int64)
    for key in keys:
        number[inside] = np.unique(number[inside] * (int(key.max()) + 1) + key[inside], return_inverse=True)[1] + 1
    return number
