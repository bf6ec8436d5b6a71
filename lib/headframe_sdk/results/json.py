"""Messages as JSON, the same from the CLI and from REST."""

import json
from typing import Any

from google.protobuf import json_format
from google.protobuf.message import Message


def to_dict(message: Message, defaults: bool = True) -> dict[str, Any]:
    """Use proto field names. With `defaults`, false, 0 and [] are written out, so `verified` is always there."""
    return json_format.MessageToDict(
        message, preserving_proto_field_name=True, always_print_fields_with_no_presence=defaults
    )


def to_json(message: Message, defaults: bool = True, indent: int | None = 2) -> str:
    return json.dumps(to_dict(message, defaults), indent=indent)
