"""Fills a message from plain data, following its descriptor. Cases and REST bodies both come through here."""

import re
from typing import Any, Protocol

from google.protobuf import json_format
from google.protobuf.any_pb2 import Any as AnyMessage
from google.protobuf.descriptor import Descriptor, FieldDescriptor
from google.protobuf.message import DecodeError, Message
from google.protobuf.struct_pb2 import Struct
from google.protobuf.timestamp_pb2 import Timestamp

from headframe import catalog
from headframe.catalog import accepts, is_map, value_field
from headframe.errors import Faults, InvalidInput
from headframe.text import did_you_mean
from headframe_sdk.cases import scalars
from headframe_sdk.cases.fields import FLOATS, holds_columns, is_plan, resolve
from headframe_sdk.cases.located import Record, Text, origin_of


class References(Protocol):
    """Follows a file name that stands in for a table or a plan. A server has none, so it never opens a path."""

    def table(self, reference: Any, field: FieldDescriptor) -> list[Any]: ...

    def plan(self, reference: Any, kind: Descriptor) -> Any: ...

    def columns(self, reference: Any, field: FieldDescriptor) -> Any: ...


def fill(message: Message, data: Any, references: References | None = None, path: str = "") -> dict[str, str]:
    """Set the message's fields and return where each came from, by field path. Raises every fault at once."""
    origins, faults = fill_partly(message, data, references, path)
    faults.raise_if_any()
    return origins


def fill_partly(
    message: Message, data: Any, references: References | None = None, path: str = ""
) -> tuple[dict[str, str], Faults]:
    """Set the fields that can be read. A fault in a single value has that value in its metadata, as `text`."""
    filler = _Filler(references)
    filler.message(message, data, path)
    return filler.origins, filler.faults


class _Filler:
    def __init__(self, references: References | None) -> None:
        self._references = references
        self._unknown_keys: set[tuple[str, str]] = set()
        self.faults = Faults()
        self.origins: dict[str, str] = {}

    def _fault(self, path: str, value: Any, message: str, reason: str) -> None:
        self.faults.add(path, message, reason, origin=origin_of(value))

    def message(self, message: Message, data: Any, path: str) -> None:
        if not isinstance(data, dict):
            self._fault(path, data, f"The fields of a {message.DESCRIPTOR.name} are expected here.", "WRONG_TYPE")
            return
        if origin_of(data):
            self.origins[path] = origin_of(data)
        for field, value in self._by_field(message.DESCRIPTOR, data, path).items():  # type: ignore[arg-type]
            place = f"{path}.{field.name}".lstrip(".")
            try:
                self._field(message, field, value, place)
            except InvalidInput as error:  # From a file that the value names.
                for fault in error.faults:
                    self.faults.add(place, fault.message, fault.reason, origin=fault.origin)

    def _by_field(self, kind: Descriptor, data: dict[str, Any], path: str) -> dict[FieldDescriptor, Any]:
        """Match keys to fields, gathering `field.key` columns under their field."""
        values: dict[FieldDescriptor, Any] = {}
        for key, value in data.items():
            key = key if isinstance(key, str) else str(key)
            field, rest = resolve(kind, key)
            if field is None or (rest and field.message_type is None):
                self._unknown(kind, key, path)
            elif value is None:
                continue
            elif rest and isinstance(values.setdefault(field, Record(origin_of(data))), dict):
                values[field] = _with_entry(values[field], Text(rest, origin_of(key)), value)
            elif field in values:
                self._fault(f"{path}.{field.name}".lstrip("."), key, "This is given twice.", "DUPLICATE_KEY")
            else:
                values[field] = value
        return values

    def _unknown(self, kind: Descriptor, key: str, path: str) -> None:
        """Report a misspelt column once, not once for each row."""
        if (kind.full_name, key) not in self._unknown_keys:
            self._unknown_keys.add((kind.full_name, key))
            hint = "" if self.faults.full else did_you_mean(key.partition(".")[0], kind.fields_by_name)
            message = f"{kind.name} has no field {key[:80]!r}.{hint}"
            self._fault(f"{path}.{key[:80]}".lstrip("."), key, message, "UNKNOWN_FIELD")

    def _field(self, message: Message, field: FieldDescriptor, value: Any, place: str) -> None:
        if is_map(field):
            self._map(getattr(message, field.name), field, value, place)
        elif field.is_repeated:
            self._list(getattr(message, field.name), field, value, place)
        elif isinstance(held := getattr(message, field.name), Timestamp):
            self._timestamp(held, value, place)
        elif isinstance(held, AnyMessage):
            self._packed_request(held, value, place)
        elif isinstance(held, Struct):
            self._struct(held, value, place)
        elif field.message_type is not None:
            names_a_file = isinstance(value, str) or (isinstance(value, dict) and "file" in value)
            if names_a_file and self._references and is_plan(field.message_type):
                value = self._references.plan(value, field.message_type)
            elif self._references and holds_columns(field.message_type):
                value = self._references.columns(value, field)
            getattr(message, field.name).SetInParent()
            self.message(getattr(message, field.name), value, place)
        else:
            self._scalar(lambda parsed: setattr(message, field.name, parsed), field, value, place)

    def _timestamp(self, target: Timestamp, value: Any, place: str) -> None:
        try:
            target.FromJsonString(str(value))
        except (ValueError, IndexError, OverflowError):
            self._fault(place, value, "A time such as 2026-03-01T06:00:00Z is expected.", "BAD_VALUE")

    def _struct(self, target: Struct, value: Any, place: str) -> None:
        try:
            target.SetInParent()
            json_format.ParseDict(value, target)
            Struct.FromString(target.SerializeToString())  # Which has a lower limit on nesting.
        except (json_format.ParseError, DecodeError, RecursionError, ValueError, OverflowError, TypeError):
            target.Clear()
            self._fault(place, value, "An object of a request's fields is expected here.", "WRONG_TYPE")

    def _packed_request(self, target: AnyMessage, value: Any, place: str) -> None:
        """Its faults have paths inside it, as they would if it were sent alone."""
        if not isinstance(value, dict) or not isinstance(name := value.get("@type"), str):
            self._fault(place, value, 'It needs "@type", such as "flow/schedule", beside its fields.', "REQUIRED")
            return
        request = (catalog.operations().get(name) or catalog.operation_taking(name.rpartition("/")[2])).request_type()
        self.message(request, {key: item for key, item in value.items() if key != "@type"}, "")
        target.Pack(request)

    def _map(self, target: Any, field: FieldDescriptor, value: Any, place: str) -> None:
        if not isinstance(value, dict):
            self._fault(place, value, f"This needs a key for each value, as in {field.name}.KEY.", "WRONG_TYPE")
            return
        for key, item in value.items():
            name, kind = str(key).strip(), value_field(field)
            if item is not None and kind.message_type is not None:
                self.message(target[name], item, f"{place}.{name}")
            elif item is not None:
                self._scalar(lambda parsed, name=name: target.update({name: parsed}), kind, item, f"{place}.{name}")

    def _list(self, target: Any, field: FieldDescriptor, value: Any, place: str) -> None:
        value = list(value) if isinstance(value, tuple | range) else value
        if field.message_type is None and not isinstance(value, list):
            if field.cpp_type in FLOATS and _is_one_number_or_two(value):
                message = f"{value!r} could be one number or two. Put a semicolon after each."
                self._fault(place, value, message, "AMBIGUOUS")
                return
            value = scalars.split(value) if isinstance(value, str) else [value]
        elif not isinstance(value, list):
            if self._references is None:
                self._fault(place, value, "A list of rows is expected here. The server reads no files.", "WRONG_TYPE")
                return
            value = self._references.table(value, field)
        if 0 < accepts(field).max_items < len(value):
            message = f"There are {len(value):,} entries, and the limit is {accepts(field).max_items:,}."
            self._fault(place, value[0], message, "TOO_MANY")
            return
        if accepts(field).bulk and set(map(type, value)) <= {float} and field.type == FieldDescriptor.TYPE_DOUBLE:
            target.extend(value)
            return
        for index, item in enumerate(value):
            if isinstance(item, Message):  # A column read from a file.
                target.append(item)
            elif field.message_type is None:
                self._scalar(target.append, field, item, f"{place}[{index}]")
            else:
                self.message(target.add(), item, f"{place}[{index}]")

    def _scalar(self, store: Any, field: FieldDescriptor, value: Any, place: str) -> None:
        if origin_of(value):
            self.origins[place] = origin_of(value)
        try:
            store(scalars.parse(field, value))
        except (ValueError, TypeError) as error:  # Protobuf raises these too, as for an integer out of range.
            text = (
                {} if isinstance(value, dict | list | tuple) else {"text": str(value).encode(errors="replace").decode()}
            )
            self.faults.add(place, str(error), "BAD_VALUE", origin=origin_of(value), **text)


def _is_one_number_or_two(value: Any) -> bool:
    """Whether a cell such as 0,5 is from a table that may have decimal commas."""
    return isinstance(value, Text) and value.decimal != "." and re.fullmatch(r"-?\d+,\d+", value) is not None


def _with_entry(mapping: dict[str, Any], key: str, value: Any) -> Record:
    """Copy first, because a YAML alias or the caller may share the mapping."""
    extended = Record(origin_of(mapping))
    extended.update(mapping | {key: value})
    return extended
