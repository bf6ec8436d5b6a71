"""Input checks that every operation shares: what the contract accepts, and names that must refer to something."""

import math
import unicodedata
from collections.abc import Container, Iterable, Mapping
from functools import cache, lru_cache
from itertools import count
from typing import Any, TypeVar, overload

from google.protobuf.descriptor import Descriptor, FieldDescriptor
from google.protobuf.message import Message
from google.protobuf.message_factory import GetMessageClass

from headframe.catalog import accepts, is_map, value_field
from headframe.errors import Faults
from headframe.text import did_you_mean, number

T = TypeVar("T")

LARGEST_NUMBER = 1e15
LONGEST_TEXT = 200


def check_contract(message: Message, faults: Faults, path: str = "", unchanging: Container[str] = ()) -> None:
    """Enforce each field's `accepts` annotation, and that numbers are finite and enum values known.

    The verdict on a message in one of the fields `unchanging` is remembered.
    """
    for field in message.DESCRIPTOR.fields:
        if field.type == FieldDescriptor.TYPE_BYTES:  # Reading it would copy it, and it may be huge.
            continue
        place = path + field.name
        value = getattr(message, field.name)
        accepted = accepts(field)
        absent = not message.HasField(field.name) if field.has_presence else not value
        if accepted.required and (absent or (isinstance(value, str) and value.isspace())):
            faults.add(place, "This is required.", "REQUIRED")
        elif accepted.bulk:
            continue
        elif field.is_repeated:
            _check_collection(field, value, faults, place)  # type: ignore[arg-type]
        elif not (absent or (field.name in unchanging and _is_sound(field, value.SerializeToString()))):
            _check_value(field, value, faults, place)  # type: ignore[arg-type]


@lru_cache(maxsize=8)
def _is_sound(field: Any, data: bytes) -> bool:
    check_contract(GetMessageClass(field.message_type).FromString(data), faults := Faults())
    return not faults


def _check_collection(field: FieldDescriptor, values: Any, faults: Faults, place: str) -> None:
    most = accepts(field).max_items
    if most and len(values) > most:
        message = f"There are {len(values):,} entries, and the limit is {most:,}."
        faults.add(place, message, "TOO_MANY", count=len(values), limit=most)
        faults.raise_if_any()  # Nothing later should spend time on input past a limit.
    if is_map(field):
        _check_keys(values, faults, place)
        for key in sorted(values):
            _check_value(field, values[key], faults, f"{place}.{key}")
        return
    limits = _plain_limits(field.message_type) if field.message_type else None
    for index, value in enumerate(values):
        if isinstance(value, str) and not value.strip():
            faults.add(f"{place}[{index}]", "An entry of a list may not be blank.", "REQUIRED")
        elif limits is None or not _is_plainly_valid(value, *limits):
            _check_value(field, value, faults, f"{place}[{index}]")
    if accepts(field).unique:
        require_unique(((f"{place}[{index}]", _as_text(field, value)) for index, value in enumerate(values)), faults)
    for column in field.message_type.fields if field.message_type else ():
        if accepts(column).unique and not column.is_repeated:
            cells = (
                (f"{place}[{i}].{column.name}", _as_text(column, getattr(row, column.name)))
                for i, row in enumerate(values)
            )
            require_unique(cells, faults)


@cache
def _plain_limits(kind: Descriptor) -> tuple[dict[Any, tuple[float, float, bool]], int] | None:
    """Return the range of each single number and enum, whether each is required, and how many fields are.

    Text has the range of its length. A field that is not listed needs the full check.
    """
    if any(each.type == FieldDescriptor.TYPE_BYTES for each in kind.fields):
        return None
    limits = {}
    for field in (each for each in kind.fields if not each.is_repeated and each.message_type is None):
        accepted = accepts(field)
        least = accepted.min if accepted.HasField("min") else -LARGEST_NUMBER
        least = max(least, math.nextafter(accepted.above, math.inf)) if accepted.HasField("above") else least
        most = accepted.max if accepted.HasField("max") else LARGEST_NUMBER
        if field.enum_type is not None:
            least = 0
            most = next(each for each in count() if each + 1 not in field.enum_type.values_by_number)
        limits[field] = least, LONGEST_TEXT if field.type == FieldDescriptor.TYPE_STRING else most, accepted.required
    return limits, sum(accepts(each).required for each in kind.fields)


def _is_plainly_valid(row: Message, limits: dict[Any, tuple[float, float, bool]], required: int) -> bool:
    """Pass the usual row in a fraction of the time that wording its faults would take."""
    for field, value in row.ListFields():
        if field not in limits:
            return False
        least, most, is_required = limits[field]
        if isinstance(value, str):
            value = math.inf if value.isspace() else len(value)
        if not least <= value <= most:
            return False
        required -= is_required
    return not required


def _as_text(field: FieldDescriptor, value: Any) -> str:
    known = field.enum_type and field.enum_type.values_by_number.get(value)
    return str(known.name if known else value)


def _check_keys(keys: Iterable[str], faults: Faults, place: str) -> None:
    for key in keys:
        if not key.strip() or len(key) > LONGEST_TEXT:
            faults.add(place, f"A key must have between 1 and {LONGEST_TEXT} characters.", "BAD_KEY")
    require_unique(((f"{place}.{key}", key) for key in sorted(keys)), faults)


def _check_value(field: FieldDescriptor, value: Any, faults: Faults, place: str) -> None:
    kind = value_field(field).enum_type
    if isinstance(value, Message):
        check_contract(value, faults, f"{place}.")
    elif isinstance(value, str):
        if len(value) > LONGEST_TEXT:
            faults.add(place, f"This has {len(value):,} characters, and the limit is {LONGEST_TEXT}.", "TOO_LONG")
    elif kind is not None:
        if value not in kind.values_by_number:
            faults.add(place, f"{value} is not a value of {kind.name}.", "UNKNOWN_VALUE", value=value)
    else:
        _check_number(field, value, faults, place)


def _check_number(field: FieldDescriptor, value: float, faults: Faults, place: str) -> None:
    accepted = accepts(field)
    least = accepted.min if accepted.HasField("min") else -LARGEST_NUMBER
    most = accepted.max if accepted.HasField("max") else LARGEST_NUMBER
    if not math.isfinite(value):
        faults.add(place, f"{value} is not a finite number. For no limit, leave it out.", "NOT_FINITE", value=value)
    elif accepted.HasField("above") and value <= accepted.above:
        message = f"It must be above {number(accepted.above)}, but is {number(value)}."
        faults.add(place, message, "OUT_OF_RANGE", value=value, above=accepted.above)
    elif value < least:
        message = f"It must be at least {number(least)}, but is {number(value)}."
        faults.add(place, message, "OUT_OF_RANGE", value=value, min=least)
    elif value > most:
        message = f"It must be at most {number(most)}, but is {number(value)}."
        faults.add(place, message, "OUT_OF_RANGE", value=value, max=most)


@lru_cache(maxsize=1 << 14)
def fold(name: str) -> str:
    """Reduce a name to the form in which names are compared: no case, and one spelling of each accent and space."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def require_unique(places_and_names: Iterable[tuple[str, str]], faults: Faults, advice: str = "") -> None:
    """Refuse each name that an earlier place has already used."""
    first: dict[str, str] = {}
    for place, name in places_and_names:
        if name.strip() and first.setdefault(fold(name), place) != place:
            message = f"{name!r} is already used by {first[fold(name)]}. {advice}".strip()
            faults.add(place, message, "DUPLICATE_NAME", name=name, first=first[fold(name)])


class Names:
    """The names of one kind of thing, matched in any letter case and spelt as they were first given."""

    def __init__(self, kind: str, names: Iterable[str]) -> None:
        self._kind = kind
        self._spellings: dict[str, str] = {}
        for name in names:
            self._spellings.setdefault(fold(name), name.strip())

    def __contains__(self, name: str) -> bool:
        return fold(name) in self._spellings

    def __getitem__(self, name: str) -> str:
        return self._spellings[fold(name)]

    def all(self) -> tuple[str, ...]:
        return tuple(self._spellings.values())

    def respell(self, amounts: Mapping[str, float]) -> dict[str, float]:
        """Copy a map with its keys in our spelling, sorted because protobuf's own order changes between runs."""
        return {self[key]: amounts[key] for key in sorted(amounts, key=fold)}

    def require(self, name: str, place: str, faults: Faults, advice: str = "") -> bool:
        """Refuse a reference to something that does not exist. A blank name is left to the contract's check."""
        if name not in self and name.strip():
            hint = "" if faults.full else did_you_mean(name, self.all())
            message = f"There is no {self._kind} {name!r}.{hint} {advice}".strip()
            faults.add(place, message, f"UNKNOWN_{self._kind.upper().replace(' ', '_')}", name=name)
        return name in self

    def require_keys(self, amounts: Iterable[str], place: str, faults: Faults, advice: str = "") -> None:
        for key in sorted(amounts):
            self.require(key, f"{place}.{key}", faults, advice)


def position(names: Iterable[str], name: str) -> int:
    """Find a name that validation has already vouched for. An empty one is the first."""
    return [fold(each) for each in names].index(fold(name)) if name.strip() else 0


def names_in(*tables: Iterable[Any]) -> list[str]:
    """Return the `name` of each row of some tables."""
    return [row.name for table in tables for row in table]


@overload
def optional(message: Message, name: str) -> Any: ...
@overload
def optional(message: Message, name: str, default: T) -> T: ...
def optional(message: Message, name: str, default: Any = None) -> Any:
    """Return an optional field's value, or the default if it is absent."""
    return getattr(message, name) if message.HasField(name) else default
