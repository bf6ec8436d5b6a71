"""The tables as they are now. A change here needs a migration, and FORMAT raised.

Each row keeps its message from the contracts in `record`. The other columns repeat what queries need.
"""

import sqlalchemy as sa

FORMAT = 1
VERSION_TABLE = "headframe_format"

metadata = sa.MetaData()


def _listed(name: str, *columns: sa.Column | sa.Index | sa.UniqueConstraint) -> sa.Table:  # type: ignore[type-arg]
    """A table that is paged by `serial`, which is never used twice."""
    serial = sa.Column("serial", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True)
    record = sa.Column("record", sa.LargeBinary, nullable=False)
    return sa.Table(name, metadata, serial, record, *columns, sqlite_autoincrement=True)


def _text(name: str, *arguments: sa.ForeignKey, **options: bool) -> sa.Column[str]:
    return sa.Column(name, sa.Text, *arguments, nullable=False, **options)  # type: ignore[arg-type]


jobs = _listed(
    "jobs",
    _text("id", unique=True),
    _text("service"),
    _text("operation"),
    sa.Column("state", sa.Integer, nullable=False, index=True),
    _text("submitter"),
    sa.Column("request_id", sa.Text),
    _text("schedule", index=True),
    sa.Column("created", sa.Double, nullable=False),
    sa.Column("ended", sa.Double, index=True),
    sa.Column("events", sa.Integer, nullable=False),
    _text("trace"),
    sa.UniqueConstraint("submitter", "request_id", name="one_job_to_a_request_id"),
)
labels = sa.Table(
    "job_labels",
    metadata,
    _text("job", sa.ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
    _text("name", primary_key=True),
    _text("value"),
)
events = sa.Table(
    "job_events",
    metadata,
    _text("job", sa.ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
    sa.Column("sequence", sa.Integer, primary_key=True),
    sa.Column("record", sa.LargeBinary, nullable=False),
)
payloads = sa.Table(
    "payloads",
    metadata,
    _text("owner", primary_key=True),
    _text("kind", primary_key=True),
    sa.Column("part", sa.Integer, primary_key=True),
    sa.Column("data", sa.LargeBinary, nullable=False),
)
schedules = _listed("schedules", _text("name", unique=True))
firings = _listed(
    "firings",
    _text("schedule", sa.ForeignKey("schedules.name", ondelete="CASCADE")),
    _text("slot"),
    sa.Column("due", sa.Double, nullable=False),
    sa.UniqueConstraint("schedule", "slot", name="one_firing_to_a_slot"),
)
keys = _listed("api_keys", _text("name", unique=True), _text("sha256", unique=True))
audit = _listed("audit", _text("key_name", index=True), sa.Column("time", sa.Double, nullable=False, index=True))
