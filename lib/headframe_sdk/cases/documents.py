"""YAML and JSON, read into plain lists and mappings."""

import json
import re
import warnings
from typing import Any

from ruamel.yaml import YAML, nodes
from ruamel.yaml.error import YAMLError

from headframe.errors import InvalidInput
from headframe_sdk.cases.files import too_large, unreadable
from headframe_sdk.cases.located import Record, Text

MAX_YAML_BYTES = 2 << 20
MAX_YAML_VALUES = 300_000
"""Counted with aliases expanded, since a few lines of them can stand for billions."""
MAX_DEPTH = 20
MAX_JSON_CONTAINERS = 2_000_000
"""Lists and objects. Each takes twenty times the memory of its brackets."""


def parse_json(origin: str, text: str | bytes, most_containers: int = MAX_JSON_CONTAINERS) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(mapping := dict(pairs)) < len(pairs):
            seen: set[str] = set()
            repeated = next(key for key, _ in pairs if key in seen or seen.add(key))  # type: ignore[func-returns-value]
            raise unreadable(origin, f"The key {repeated!r} appears twice in one object.", "DUPLICATE_KEY")
        return mapping

    brackets: Any = "[{" if isinstance(text, str) else b"[{"
    if sum(map(text.count, brackets)) > most_containers:
        raise unreadable(origin, f"It holds more than {most_containers:,} lists and objects.", "TOO_LARGE")
    try:
        return json.loads(text, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        place = f"{origin}, line {error.lineno}, column {error.colno}"
        raise unreadable(place, f"This is not valid JSON: {error.msg}.", "MALFORMED") from None
    except RecursionError:
        raise unreadable(origin, "It is nested too deeply.", "TOO_DEEP") from None
    except ValueError as error:
        raise unreadable(origin, f"This is not valid JSON: {error}.", "MALFORMED") from None


def parse_yaml(name: str, text: str) -> Any:
    """Read the structure only. Values stay text, and no tag is ever acted on."""
    if len(text) > MAX_YAML_BYTES:
        raise too_large(name, MAX_YAML_BYTES)
    if text.count(",") + text.count(": ") + text.count("- ") > MAX_YAML_VALUES:  # Parsing so many would take a minute.
        raise _too_many_values(name)
    if deep := re.search(rf"([\[{{]\s*|[-?] +){{{MAX_DEPTH * 5}}}", text):
        raise _too_deep(f"{name}, line {text.count(chr(10), 0, deep.start()) + 1}")
    try:
        with warnings.catch_warnings(action="ignore"):  # About anchors that are used twice, which YAML allows.
            root = YAML(typ="safe", pure=True).compose(text)
    except YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        place = f"{name}, line {mark.line + 1}" if mark else name
        raise unreadable(place, f"This is not valid YAML: {getattr(error, 'problem', error)}.", "MALFORMED") from None
    except RecursionError:
        raise unreadable(name, "It is nested too deeply.", "TOO_DEEP") from None
    except (ValueError, AssertionError, OverflowError) as error:  # From a bad escape or %YAML line.
        raise unreadable(name, f"This is not valid YAML: {error}.", "MALFORMED") from None
    if root is None:
        return Record(name)
    if _values_in(name, root, {}, 0) > MAX_YAML_VALUES:
        raise _too_many_values(name)
    return _expanded(name, root, 0)


def _too_many_values(name: str) -> InvalidInput:
    message = f"It holds more than {MAX_YAML_VALUES:,} values. Move long tables to CSV files."
    return unreadable(name, message, "TOO_LARGE")


def _too_deep(origin: str) -> InvalidInput:
    return unreadable(origin, f"This is nested more than {MAX_DEPTH} deep.", "TOO_DEEP")


def _origin(name: str, node: Any, depth: int) -> str:
    """Return a node's place, and refuse one that lies too deep."""
    origin = f"{name}, line {node.start_mark.line + 1}"
    if depth > MAX_DEPTH:
        raise _too_deep(origin)
    return origin


def _values_in(name: str, node: Any, counted: dict[int, int], depth: int) -> int:
    """Count what a node stands for, visiting the target of any number of aliases only once."""
    if isinstance(node, nodes.ScalarNode):
        return 1
    if id(node) not in counted:
        _origin(name, node, depth)
        inner = node.value if isinstance(node, nodes.SequenceNode) else [each for pair in node.value for each in pair]
        counted[id(node)] = 1 + sum(_values_in(name, each, counted, depth + 1) for each in inner)
    return counted[id(node)]


def _expanded(name: str, node: Any, depth: int) -> Any:
    origin = _origin(name, node, depth)
    if isinstance(node, nodes.ScalarNode):
        return None if str(node.tag).endswith(":null") else Text(node.value, origin)
    if isinstance(node, nodes.SequenceNode):
        return [_expanded(name, item, depth + 1) for item in node.value]
    record, merged = Record(origin), []
    for pair in node.value:
        key, value = (_expanded(name, each, depth + 1) for each in pair)
        if not isinstance(key, Text):
            raise unreadable(origin, "A key must be plain text.", "MALFORMED")
        if key in record:
            raise unreadable(key.origin, f"The key {key!r} appears twice.", "DUPLICATE_KEY")
        bases = value if isinstance(value, list) else [value]
        if key == "<<" and all(isinstance(base, dict) for base in bases):
            merged += bases
        else:
            record[key] = value
    for base in merged:
        record.update({key: value for key, value in base.items() if key not in record})
    return record
