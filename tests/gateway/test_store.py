"""The store's format, backups and retention."""

import contextlib
import gzip
import subprocess
import time
from pathlib import Path

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from headframe.admin.v1 import admin_pb2
from headframe.errors import NotFound
from headframe.jobs.v1 import jobs_pb2 as pb
from headframe_gateway.store import tables
from headframe_gateway.store.database import FILE_NAME, Store, url_of
from headframe_sdk import Client
from tests.support import postgres
from tests.support.cluster import Cluster, probe
from tests.support.platform import eventually, free_port, headframe

STORES = Path(__file__).parent / "stores"
"""One for each format that was ever released. Never change or remove one."""


@contextlib.contextmanager
def connected(cluster):
    with contextlib.closing(Store(url_of(cluster.folder, cluster.store))) as store:
        store.upgrade()
        with store.transaction() as connection:
            yield connection


def test_the_migrations_build_the_tables_that_the_code_uses(cluster):
    with connected(cluster) as connection:
        context = MigrationContext.configure(connection, opts={"version_table": tables.VERSION_TABLE})
        assert context.get_current_revision() == str(tables.FORMAT)
        assert compare_metadata(context, tables.metadata) == []


def test_a_newer_store_is_refused(cluster):
    with connected(cluster) as connection:
        connection.execute(sa.text(f"UPDATE {tables.VERSION_TABLE} SET version_num = '{tables.FORMAT + 1}'"))
    ran = headframe("up", *cluster.storage)
    assert ran.returncode == 1 and f"in format {tables.FORMAT + 1}, and this release reads up to" in ran.stderr


def test_a_store_that_is_damaged_or_out_of_reach_is_named_without_its_password(tmp_path):
    (tmp_path / FILE_NAME).write_text("not a database, though long enough to be taken for one " * 20)
    assert "not a database" in headframe("up", "--data-dir", tmp_path).stderr
    ran = headframe("keys", "list", "--store", f"postgresql://me:hush@127.0.0.1:{free_port()}/x")
    assert ran.returncode == 1 and "STORE_UNAVAILABLE" in ran.stderr and "hush" not in ran.stderr
    ran = headframe("keys", "list", "--store", "postgresql://me:a@hush@127.0.0.1/x")
    assert ran.returncode == 2 and "%40" in ran.stderr and "hush" not in ran.stderr


@pytest.mark.parametrize("version", range(1, tables.FORMAT + 1))
def test_every_released_store_opens_whole_and_its_waiting_job_is_finished(version, tmp_path):
    (tmp_path / FILE_NAME).write_bytes(gzip.decompress((STORES / f"format-{version}.sqlite.gz").read_bytes()))
    key = (STORES / f"format-{version}.test-key").read_text().strip()
    with Cluster(tmp_path) as cluster:
        cluster.add_service(real=True)
        with Client(cluster.add_gateway().wait().grpc, api_key=key) as client:
            jobs = {each.labels["was"]: each for each in client.jobs.list()}
            assert {name: pb.JobState.Name(jobs[name].state) for name in ("done", "failed", "cancelled")} == {
                "done": "JOB_STATE_DONE",
                "failed": "JOB_STATE_FAILED",
                "cancelled": "JOB_STATE_CANCELLED",
            }
            for name in ("done", "taken", "queued"):
                assert client.jobs.result(jobs[name].id).totals.fresh_t_per_h == pytest.approx(51)
            assert client.jobs.submit(probe(), request_id="first").id == jobs["done"].id
            assert client.schedules.request("nightly") == client.jobs.request(jobs["done"].id)
            assert client.schedules.get("nightly").settings.time_zone == "America/Toronto"
            assert [each.job_id for each in client.schedules.history("nightly")] == [jobs["queued"].id]
            assert [each.HasField("revoke_time") for each in client.pages(admin_pb2.ListKeysRequest())] == [True, False]
            assert "CancelJob" in {each.action for each in client.pages(admin_pb2.ListAuditEntriesRequest())}


def test_a_backup_taken_while_running_restores_and_then_retention_clears_old_jobs(cluster, request):
    _, gateway = cluster.one_of_each()
    old, new = (gateway.ended(gateway.jobs.submit(probe())) for _ in range(2))
    blocker, waiting = gateway.running(), gateway.jobs.submit(probe())
    (folder := cluster.folder / "restored").mkdir()
    if url := cluster.store and request.getfixturevalue("postgres").new_database():
        subprocess.run(
            [postgres.program("pg_dump"), "--format=custom", f"--file={folder}/dump", cluster.store], check=True
        )
        subprocess.run([postgres.program("pg_restore"), f"--dbname={url}", folder / "dump"], check=True)
    else:
        codes = [headframe("backup", folder / FILE_NAME, *cluster.storage).returncode for _ in range(2)]
        assert codes == [0, 1]  # The second would overwrite the first.

    with Cluster(folder, url) as restored:
        with connected(restored) as connection:
            connection.execute(tables.jobs.update().filter_by(id=old.id).values(ended=time.time() - 31 * 86_400))
        _, gateway = restored.one_of_each("--retention-days=30")
        eventually(lambda: gateway.jobs.get(blocker.id).attempts == 2)
        gateway.jobs.cancel(blocker.id)
        assert gateway.ended(waiting).state == pb.JOB_STATE_DONE and gateway.jobs.get(new.id) == new
        with pytest.raises(NotFound):
            gateway.jobs.get(old.id)
        with connected(restored) as connection:
            assert not connection.execute(sa.select(tables.payloads).filter_by(owner=old.id)).all()
