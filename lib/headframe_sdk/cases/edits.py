"""Changes one field of a request by its path, such as `capacities[0].max` or `terminals[0].min_t.ore`."""

import re
from typing import Any

from headframe.catalog import is_map, value_field
from headframe.errors import InvalidInput
from headframe.text import did_you_mean
from headframe_sdk.cases import scalars

_STEP = re.compile(r"(\w+)(?:\[(\d{1,9})\])?(?:\.(.+))?", re.DOTALL)


def edit(message: Any, path: str, value: str | None) -> None:
    """Set a field to a value as a case would write it. None removes the field, or the row or key that is named."""
    try:
        _edit(message, path, value)
    except (ValueError, TypeError) as error:
        raise InvalidInput.at("", f"{path}: {error}", "BAD_VALUE") from None


def _edit(message: Any, path: str, value: str | None) -> None:
    fields = message.DESCRIPTOR.fields_by_name
    name, index, rest = step.groups() if (step := _STEP.fullmatch(path)) else (path, None, None)
    if name not in fields:
        raise ValueError(f"{message.DESCRIPTOR.name} has no field {name!r}.{did_you_mean(name, fields)}")
    field, held = fields[name], getattr(message, name)
    if index is not None and (is_map(field) or not field.is_repeated or int(index) >= len(held)):
        raise ValueError(f"{name} has no row {index}. Rows count from 0.")
    if is_map(field) and rest:
        key = next((each for each in held if each.casefold() == rest.casefold()), rest)
        held.pop(key, None) if value is None else held.update({key: scalars.parse(value_field(field), value)})
    elif rest:
        if field.message_type is None or (field.is_repeated and index is None):
            raise ValueError(f"{name} is not one row with fields. Name a row as in {name}[0].")
        _edit(held if index is None else held[int(index)], rest, value)
    elif value is None:
        message.ClearField(name) if index is None else held.pop(int(index))
    elif field.message_type is not None:
        raise ValueError(f"{name} has fields or keys of its own. Name one of them.")
    elif index is not None:
        held[int(index)] = scalars.parse(field, value)
    elif field.is_repeated:
        held[:] = [scalars.parse(field, each) for each in scalars.split(value)]
    else:
        setattr(message, name, scalars.parse(field, value))
