"""Changes that a slip or a bad export could make to a request, found from its descriptor.

A mutation is a path and what to put there. In a path, `[*]` stands for every row of a table or key of a map.
"""

import math
import re

from google.protobuf.descriptor import FieldDescriptor

from headframe.catalog import accepts, is_map, value_field
from headframe_runtime.validation import LARGEST_NUMBER
from tests.support.requests import copy_of

LARGEST_INTEGER = 2**31 - 1
TINY = 1e-300
COLUMN = "headframe.common.v1.Column"
CELLS = 0.0, -1.0, 0.5, TINY, 1e5, 1e15, -1e300, math.nan, math.inf


def remove(holder, name):
    holder.ClearField(name)


def add_empty(holder, name):
    getattr(holder, name).SetInParent()


def keep_first(holder, name):
    del getattr(holder, name)[1:]


def drop_first(holder, name):
    del getattr(holder, name)[:1]


def repeat_first(holder, name):
    getattr(holder, name).extend(getattr(holder, name)[:1])


def reverse(holder, name):
    getattr(holder, name).reverse()


def add_row(holder, name):
    getattr(holder, name).add()


def add_key(holder, name):
    is_text = value_field(holder.DESCRIPTOR.fields_by_name[name]).type == FieldDescriptor.TYPE_STRING
    getattr(holder, name)["nowhere"] = "text" if is_text else 1


def mutated(request, *mutations):
    """Copy a request with each (path, value or function) applied, as far as the path still leads anywhere."""
    request = copy_of(request)
    for path, change in mutations:
        _apply(request, re.findall(r"\[[^\]]+\]|[^.\[]+", path), change)
    return request


def _apply(holder, steps, change):
    step, *rest = steps
    if not step.startswith("["):
        if rest:
            _apply(getattr(holder, step), rest, change)
        elif callable(change):
            change(holder, step)
        elif isinstance(change, list):
            getattr(holder, step)[:] = change
        else:
            setattr(holder, step, change)
        return
    keys = sorted(holder) if hasattr(holder, "keys") else range(len(holder))
    for key in keys if step == "[*]" else keys[int(step[1:-1]) :][:1]:
        if rest:
            _apply(holder[key], rest, change)
        elif change is remove:
            del holder[key]
        else:
            holder[key] = change


def mutations_of(message, path=""):
    """Yield every single mutation of a message. Most are within the contract's ranges, so they reach the solver."""
    if message.DESCRIPTOR.full_name == COLUMN:
        yield from _of_column(message, path)
        return
    for field in message.DESCRIPTOR.fields:
        place, value = path + field.name, getattr(message, field.name)
        if field.name == "options" or field.type == FieldDescriptor.TYPE_BYTES:
            continue
        if field.is_repeated:
            yield from _of_collection(field, value, place)
        elif field.message_type is None:
            yield from ((place, each) for each in _values_for(field) if each != value or field.has_presence)
            if field.has_presence and message.HasField(field.name):
                yield place, remove
        elif message.HasField(field.name):
            yield place, remove
            yield from mutations_of(value, f"{place}.")
        else:
            yield place, add_empty


def _of_collection(field, values, place):
    if values:
        yield place, remove
    if is_map(field):
        yield place, add_key
    elif values:
        yield from ((place, each) for each in (keep_first, drop_first, repeat_first, reverse))
    if value_field(field).message_type is None:
        for each in _values_for(field):
            if values:
                yield from ((f"{place}[{row}]", each) for row in "0*")
            elif not is_map(field):
                yield from ((place, [each] * count) for count in (1, 3))
        return
    yield place, add_row
    if field.message_type.full_name == COLUMN:
        yield from _of_table(values, place)
    elif values:
        for path, change in mutations_of(values[0]):
            yield from ((f"{place}[{row}].{path}", change) for row in ("0*" if len(values) > 1 else "0"))


def _of_table(columns, place):
    for change in (remove, keep_first, repeat_first, reverse):
        yield f"{place}[*].values", change
    for index, column in enumerate(columns[:12]):
        yield f"{place}[{index}]", remove
        yield from _of_column(column, f"{place}[{index}].")


def _of_column(column, path):
    yield f"{path}values", drop_first
    yield f"{path}labels", remove if column.labels else ["text"]
    middle = len(column.values) // 2
    yield from ((f"{path}values[{row}]", each) for each in CELLS for row in (middle, "*"))
    if not column.labels:
        yield from ((f"{path}values", scaled_by(factor)) for factor in (1e-6, 1e6))


def scaled_by(factor):
    def scale(column, name):
        column.values[:] = [each * factor for each in column.values]

    scale.__name__ = f"scaled_by({factor:g})"
    return scale


def _values_for(field):
    """Return the ends of a field's range, and a few values between them."""
    accepted, kind = accepts(field), value_field(field)
    if kind.enum_type is not None:
        return list(kind.enum_type.values_by_number)
    if kind.type == FieldDescriptor.TYPE_BOOL:
        return [False, True]
    if kind.type == FieldDescriptor.TYPE_STRING:
        return ["", "nowhere"]
    whole = kind.cpp_type not in (FieldDescriptor.CPPTYPE_DOUBLE, FieldDescriptor.CPPTYPE_FLOAT)
    largest = LARGEST_INTEGER if whole else LARGEST_NUMBER
    least = accepted.min if accepted.HasField("min") else -largest
    least = accepted.above + TINY if accepted.HasField("above") else least
    most = accepted.max if accepted.HasField("max") else largest
    between = (0, 1) if whole else (0.0, TINY, 1e-6, 1e9)
    values = sorted({least, most, *(each for each in between if least < each < most)})
    return [int(each) for each in values] if whole else values


def described(mutations):
    return ", ".join(f"({path!r}, {getattr(change, '__name__', None) or repr(change)})" for path, change in mutations)
