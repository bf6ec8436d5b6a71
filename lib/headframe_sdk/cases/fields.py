"""Finds the field that a key or column heading means."""

import re
import unicodedata
from functools import cache, lru_cache, reduce
from typing import Any

from google.protobuf.descriptor import Descriptor, FieldDescriptor

from headframe.catalog import is_map, row_type, value_field

FLOATS = (FieldDescriptor.CPPTYPE_DOUBLE, FieldDescriptor.CPPTYPE_FLOAT)
NUMBERS = (*FLOATS, FieldDescriptor.CPPTYPE_INT32, FieldDescriptor.CPPTYPE_UINT32, FieldDescriptor.CPPTYPE_INT64)
OTHER_TITLES = {"blocks": "blockmodel"}


def squeezed(name: str) -> str:
    """Reduce "Max (t/h)", "maxTPerH" and "max_t_per_h" to one spelling."""
    plain = unicodedata.normalize("NFKC", name).casefold()
    return re.sub(r"[\W_]+", "", plain.replace("/", "per").replace("%", "percent"))


@cache
def _by_squeezed_name(kind: Descriptor) -> dict[str, FieldDescriptor]:
    return {squeezed(field.name): field for field in kind.fields}


@lru_cache(maxsize=4096)
def resolve(kind: Descriptor, key: str) -> tuple[FieldDescriptor | None, str]:
    """Split a key such as `t_per_period.ore` into its field and whatever follows the first dot."""
    head, _, rest = key.partition(".")
    return _by_squeezed_name(kind).get(squeezed(head)), rest.strip()


def holds_columns(kind: Descriptor | None) -> bool:
    """Whether a message is a long table, which one file can fill."""
    columns = kind and kind.fields_by_name.get("columns")
    return bool(columns and columns.message_type and columns.message_type.full_name == "headframe.common.v1.Column")


def is_plan(kind: Descriptor | None) -> bool:
    return kind is not None and kind.name.endswith("Plan")


def table_fields(kind: Descriptor, prefix: str = "") -> dict[str, FieldDescriptor]:
    """Return each table of a request by its path, such as `faces`, `economics.metals` or `block_model`."""
    found = {}
    for field in kind.fields:
        if row_type(field) or holds_columns(field.message_type):
            found[prefix + field.name] = field
        elif field.message_type is not None and not field.is_repeated:
            found |= table_fields(field.message_type, f"{prefix}{field.name}.")
    return found


def holder_of(message: Any, path: str) -> tuple[Any, str]:
    """Follow a path such as `economics.metals` to the message that has its last field, and that field's name."""
    *parents, name = path.split(".")
    return reduce(getattr, parents, message), name


def rows_of(field: FieldDescriptor) -> Descriptor:
    assert field.message_type is not None
    return field.message_type


def table_named(kind: Descriptor, title: str) -> str | None:
    """Find the table that a sheet or file stands for: by its path, or else by a last part that no other has."""
    paths, wanted = list(table_fields(kind)), squeezed(title)
    outside_plans = [path for path in paths if not is_plan(kind.fields_by_name[path.partition(".")[0]].message_type)]
    found = [path for path in paths if squeezed(path) == wanted] or [
        path for path in outside_plans if squeezed(path.rpartition(".")[2]) == OTHER_TITLES.get(wanted, wanted)
    ]
    return found[0] if len(found) == 1 else None


def holds_one_float(kind: Descriptor, key: str) -> bool:
    field, rest = resolve(kind, key)
    if field is None:
        return False
    if field.message_type is not None and not field.is_repeated:
        return holds_one_float(field.message_type, rest)
    return value_field(field).cpp_type in FLOATS and (is_map(field) or not field.is_repeated)
