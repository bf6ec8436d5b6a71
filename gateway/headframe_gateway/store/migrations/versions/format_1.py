"""Jobs, schedules, keys and the audit log."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "1"
down_revision = None


def _required(name: str, kind: Any = sa.Text, *arguments: Any, **options: Any) -> Any:
    return sa.Column(name, kind, *arguments, nullable=False, **options)


def _listed(name: str, *columns: Any) -> None:
    serial = sa.Column("serial", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True)
    op.create_table(name, serial, _required("record", sa.LargeBinary), *columns, sqlite_autoincrement=True)


def _of_job() -> Any:
    return _required("job", sa.Text, sa.ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True)


def upgrade() -> None:
    _listed(
        "jobs",
        _required("id", unique=True),
        *map(_required, ("service", "operation", "submitter", "trace")),
        _required("state", sa.Integer, index=True),
        sa.Column("request_id", sa.Text),
        _required("schedule", index=True),
        _required("created", sa.Double),
        sa.Column("ended", sa.Double, index=True),
        _required("events", sa.Integer),
        sa.UniqueConstraint("submitter", "request_id", name="one_job_to_a_request_id"),
    )
    op.create_table("job_labels", _of_job(), _required("name", primary_key=True), _required("value"))
    op.create_table(
        "job_events",
        _of_job(),
        _required("sequence", sa.Integer, primary_key=True),
        _required("record", sa.LargeBinary),
    )
    op.create_table(
        "payloads",
        _required("owner", primary_key=True),
        _required("kind", primary_key=True),
        _required("part", sa.Integer, primary_key=True),
        _required("data", sa.LargeBinary),
    )
    _listed("schedules", _required("name", unique=True))
    _listed(
        "firings",
        _required("schedule", sa.Text, sa.ForeignKey("schedules.name", ondelete="CASCADE")),
        _required("slot"),
        _required("due", sa.Double),
        sa.UniqueConstraint("schedule", "slot", name="one_firing_to_a_slot"),
    )
    _listed("api_keys", _required("name", unique=True), _required("sha256", unique=True))
    _listed("audit", _required("key_name", index=True), _required("time", sa.Double, index=True))
