"""Block scheduling on MineLib: ours through the gateway, and two peers given the same time."""

from functools import partial
from importlib import util
from pathlib import Path

from benchmarks import schedule_peers
from benchmarks.tools import have_cases, header, row
from tests.support.outside import CASES, expected

SEEDS = (1, 2, 3)
LONG = {"p4hd": 300, "mclaughlin_limit": 300}


def instances():
    """Yield each instance's file, time limit, best known value and published LP bound."""
    for kind, best in (("cpit", "cpit_best_known"), ("pcpsp", "pcpsp_best_seen")):
        for each in expected("minelib") if have_cases("minelib") else ():
            if each[best]:
                path = CASES / "minelib" / each["instance"] / f"{each['instance']}.{kind}"
                yield path, LONG.get(path.stem, 60), float(each[best]), float(each[f"{kind}_lp_bound"])


def peers() -> None:
    rivals = [schedule_peers.direct_milp]
    if util.find_spec("oreblocks"):
        rivals.append(schedule_peers.oreblocks)
    else:
        print("oreblocks is skipped: it is not installed.\n")
    header("Instance", "Limit, s", *(f"{each.__name__}, against best known" for each in rivals))
    for path, limit, best, _ in instances():
        row(path.name, limit, *(_by_seed(each, path, limit, best) for each in rivals))


def _by_seed(peer, path: Path, limit: float, best: float) -> str:
    """Seeds matter only once there is a plan to improve. If oreblocks' LP takes all its time, later seeds skip it."""
    cells = []
    for seed in SEEDS:
        found = schedule_peers.npvs(peer, path, seed, limit)
        if max(found, default=0) <= 0:
            return ", ".join([*cells, "no plan"])
        cells.append(f"{max(found) / best - 1:+.3%}")
        if peer is schedule_peers.oreblocks and len(found) == 1:
            peer = partial(peer, guided=False)
    return ", ".join(cells)


TABLES = (peers,)
