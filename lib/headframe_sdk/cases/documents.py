"""YAML and JSON, read into plain lists and mappings."""

import json
from typing import Any

from ruamel.yaml import YAML, nodes
from ruamel.yaml.error import YAMLError

from headframe_sdk.cases.files import too_large, unreadable
from headframe_sdk.cases.located import Record, Text

MAX_YAML_BYTES = 2 << 20
MAX_YAML_VALUES = 300_000
"""Counted with aliases expanded, since a few lines of them can stand for billions."""
MAX_DEPTH = 20


def parse_json(origin: str, text: str | bytes) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(mapping := dict(pairs)) < len(pairs):
            seen: set[str] = set()
            repeated = next(key for key, _ in pairs if key in seen or seen.add(key))  # type: ignore[func-returns-value]
            raise unreadable(origin, f"The key {repeated!r} appears twice in one object.", "DUPLICATE_KEY")
        return mapping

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
    try:
        root = YAML(typ="safe", pure=True).compose(text)
    except YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        place = f"{name}, line {mark.line + 1}" if mark else name
        raise unreadable(place, f"This is not valid YAML: {getattr(error, 'problem', error)}.", "MALFORMED") from None
    except RecursionError:
        raise unreadable(name, "It is nested too deeply.", "TOO_DEEP") from None
    return Record(name) if root is None else _Expander(name).expand(root, 0)


class _Expander:
    def __init__(self, name: str) -> None:
        self._name, self._values = name, 0

    def expand(self, node: Any, depth: int) -> Any:
        origin = f"{self._name}, line {node.start_mark.line + 1}"
        self._values += 1
        if self._values > MAX_YAML_VALUES:
            message = f"It holds more than {MAX_YAML_VALUES:,} values. Move long tables to CSV files."
            raise unreadable(self._name, message, "TOO_LARGE")
        if depth > MAX_DEPTH:
            raise unreadable(origin, f"This is nested more than {MAX_DEPTH} deep.", "TOO_DEEP")
        if isinstance(node, nodes.ScalarNode):
            return None if str(node.tag).endswith(":null") else Text(node.value, origin)
        if isinstance(node, nodes.SequenceNode):
            return [self.expand(item, depth + 1) for item in node.value]
        return self._mapping(node, origin, depth)

    def _mapping(self, node: Any, origin: str, depth: int) -> Record:
        record, merged = Record(origin), []
        for key_node, value_node in node.value:
            key, value = self.expand(key_node, depth + 1), self.expand(value_node, depth + 1)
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
