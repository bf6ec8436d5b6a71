"""Points out columns that were given but not used, since a misspelt optional one would change the answer unseen."""

from collections.abc import Iterator, Sequence

from headframe.common.v1.columns_pb2 import Column
from headframe.text import listed
from headframe_orebody.table import Table


def unread_columns(
    columns: Sequence[Column], path: str, known: Sequence[str], optional: Sequence[str]
) -> Iterator[str]:
    """Yield a warning if there is an unknown column while an optional one is missing."""
    headings = [Column(name=each.name) for each in columns]
    unknown = [repr(each.name) for each in headings if not Table([each], path).find(*known, *optional)]
    if unknown and (missing := [name for name in optional if not Table(headings, path).find(name)]):
        yield f"These columns of {path} are not read: {listed(unknown)}. Rename any that holds {' or '.join(missing)}."
