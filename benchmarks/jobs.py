"""Jobs: their cost over a direct call, throughput, overload, and a thousand of them while processes are killed."""

import contextlib
import random
import statistics
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import psutil

from benchmarks.tools import header, medians, row
from headframe.errors import Exhausted, Unavailable
from headframe.jobs.v1.jobs_pb2 import JOB_STATE_DONE, JOB_STATE_QUEUED, JOB_STATE_RUNNING
from tests.support.cluster import Cluster
from tests.support.platform import eventually
from tests.support.postgres import Postgres
from tests.support.requests import edited, example

SMALL = example("water/allocate")
KILL_EVERY_SECONDS = 3.0


@contextlib.contextmanager
def _cluster(store: str, replicas: int = 1, gateways: int = 1, flags: tuple[str, ...] = ()):
    """Real water services, each with one worker."""
    with contextlib.ExitStack() as stack:
        url = stack.enter_context(Postgres()).new_database() if store == "PostgreSQL" else None
        cluster = stack.enter_context(Cluster(Path(stack.enter_context(tempfile.TemporaryDirectory())), url))
        for _ in range(replicas):
            cluster.add_service(real=True)
        for gateway in [cluster.add_gateway(*flags) for _ in range(gateways)]:
            gateway.ready()
            eventually(lambda gateway=gateway: gateway.metric("headframe_gateway_replicas_serving") == replicas)
        yield cluster


def _drained(gateway) -> None:
    while any(gateway.jobs.list(states=[JOB_STATE_QUEUED, JOB_STATE_RUNNING], page_size=1)):
        time.sleep(0.1)


def latency() -> None:
    header("Store", "Direct call, ms", "Submit to result, ms", "Ratio")
    for store in ("SQLite", "PostgreSQL"):
        with _cluster(store) as cluster:
            client = cluster.gateways[0].client
            rivals = {
                "direct": lambda client=client: client.solve(SMALL),
                "job": lambda jobs=client.jobs: jobs.result(jobs.submit(SMALL).id),
                "idle": lambda: time.sleep(0.1),
            }
            times = medians(rivals, rounds=60)
            row(
                store,
                f"{1e3 * times['direct']:.0f}",
                f"{1e3 * times['job']:.0f}",
                f"{times['job'] / times['direct']:.1f}",
            )


def throughput() -> None:
    header("Jobs", "Solve, ms", "A second, with one replica", "With two", "Ratio")
    for title, request, count in (
        ("Red Lake make-up", SMALL, 300),
        ("Red Lake with treatment", edited(example("water/allocate", "treatment"), {"options.threads": 1}), 16),
    ):
        rates = []
        for replicas in (1, 2):
            with _cluster("PostgreSQL", replicas) as cluster:
                gateway = cluster.gateways[0]
                solve = medians({"direct": partial(gateway.client.solve, request)}, rounds=3)["direct"]
                started = time.perf_counter()
                for _ in range(count):
                    gateway.jobs.submit(request)
                _drained(gateway)
                rates.append(count / (time.perf_counter() - started))
        row(title, f"{1e3 * solve:.0f}", *(f"{each:.1f}" for each in rates), f"{rates[1] / rates[0]:.2f}")


def overload() -> None:
    """There is room for 17 calls, or 20 jobs. Ten times as many callers keep asking, twice a second each."""
    header(
        "Callers", "Accepted", "Refused", "Refusal, median ms", "99th percentile", "Gateway and service MB, by third"
    )
    for title, callers in (("170, solving", 170), ("200, submitting", 200)):
        with _cluster("SQLite", flags=("--max-queued-jobs=20",)) as cluster:
            _overload(cluster, title, callers)


def _overload(cluster: Cluster, title: str, callers: int) -> None:
    client, done, accepted, refusals = cluster.gateways[0].client, threading.Event(), [], []
    ask = client.jobs.submit if "submitting" in title else client.solve

    def keep_asking() -> None:
        while not done.wait(random.uniform(0, 1)):
            started = time.perf_counter()
            try:
                accepted.append(bool(ask(SMALL)))
            except Exhausted:
                refusals.append(1e3 * (time.perf_counter() - started))

    with ThreadPoolExecutor(callers) as threads:
        asking, memory = [threads.submit(keep_asking) for _ in range(callers)], []
        for _ in range(3):
            time.sleep(8)
            memory.append(sum(each.process.memory_info().rss for each in (*cluster.gateways, *cluster.services)) >> 20)
        done.set()
        for each in asking:
            each.result()
    times = f"{statistics.median(refusals):.0f}", f"{statistics.quantiles(refusals, n=100)[-1]:.0f}"
    row(title, f"{len(accepted):,}", f"{len(refusals):,}", *times, ", ".join(map(str, memory)))


def chaos() -> None:
    header("Set-up", "Kills", "Jobs done", "Lost", "Doubled", "Tried again", "Seconds")
    for store, gateways in (("SQLite", 1), ("PostgreSQL", 2)):
        with _cluster(store, replicas=2, gateways=gateways) as cluster:
            _chaos(cluster, f"{store}, {gateways} × gateway, 2 × service")


def _chaos(cluster: Cluster, title: str, count: int = 1000) -> None:
    done, kills, draw, started = threading.Event(), Counter(), random.Random(0), time.perf_counter()

    def keep_killing() -> None:
        while not done.wait(KILL_EVERY_SECONDS):
            kind = draw.choice(["worker", "service", "gateway"])
            victim = draw.choice(cluster.gateways if kind == "gateway" else cluster.services)
            with contextlib.suppress(psutil.Error, IndexError):
                (victim.process.children()[0] if kind == "worker" else victim).kill()
                kills[kind] += 1
            if kind != "worker":
                victim.start()

    def submit(number: int) -> str:
        while True:
            time.sleep(0.04)  # Spread out, so that kills meet submissions too.
            with contextlib.suppress(Unavailable):
                return (
                    cluster.gateways[random.randrange(len(cluster.gateways))]
                    .jobs.submit(SMALL, request_id=str(number))
                    .id
                )

    def is_drained() -> bool:
        with contextlib.suppress(Unavailable):
            return _drained(cluster.gateways[0]) is None
        return False

    with ThreadPoolExecutor(1) as threads:
        killing = threads.submit(keep_killing)
        try:
            accepted = list(map(submit, range(count)))
            eventually(is_drained, 1800)
        finally:
            done.set()
        killing.result()
    elapsed, gateway = time.perf_counter() - started, cluster.gateways[0].ready()
    jobs = [gateway.ended(each) for each in gateway.jobs.list(page_size=1000)]
    sound = {each.id for each in jobs if each.state == JOB_STATE_DONE and gateway.jobs.result(each.id).report.verified}
    doubled = len(jobs) - len({each.request_id for each in jobs})
    killed = ", ".join(f"{times} × {kind}" for kind, times in sorted(kills.items()))
    row(
        title,
        killed,
        len(sound),
        len(set(accepted) - sound),
        doubled,
        sum(each.attempts > 1 for each in jobs),
        f"{elapsed:.0f}",
    )


TABLES = (latency, throughput, overload, chaos)
