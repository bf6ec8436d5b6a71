"""The OpenAPI 3.1 document, derived from the contracts with their comments and accepted ranges."""

from collections.abc import Sequence
from typing import Any

from google.protobuf.descriptor import Descriptor, FieldDescriptor

import headframe
from headframe.catalog import Operation, accepts, comment, is_map, value_field

Schema = dict[str, Any]

_SCALARS: dict[int, Schema] = {
    FieldDescriptor.CPPTYPE_DOUBLE: {"type": "number", "format": "double"},
    FieldDescriptor.CPPTYPE_FLOAT: {"type": "number", "format": "float"},
    FieldDescriptor.CPPTYPE_INT32: {"type": "integer", "format": "int32"},
    FieldDescriptor.CPPTYPE_UINT32: {"type": "integer", "minimum": 0},
    # Proto JSON writes 64-bit integers as strings.
    FieldDescriptor.CPPTYPE_INT64: {"type": ["string", "integer"], "format": "int64"},
    FieldDescriptor.CPPTYPE_UINT64: {"type": ["string", "integer"], "format": "uint64"},
    FieldDescriptor.CPPTYPE_BOOL: {"type": "boolean"},
    FieldDescriptor.CPPTYPE_STRING: {"type": "string"},
}
_ERRORS = {
    "400": "The input is wrong. A google.rpc.BadRequest among the details names each field at fault.",
    "413": "The body is too large.",
    "429": "The service is full (see Retry-After), or the solve passed its memory cap.",
    "500": "The solve failed.",
    "503": "The service is down, starting or draining.",
}
_ERROR: Schema = {
    "type": "object",
    "required": ["error"],
    "properties": {
        "error": {
            "type": "object",
            "required": ["code", "status", "message"],
            "properties": {
                "code": {"type": "integer", "description": "The HTTP status."},
                "status": {"type": "string", "description": "The gRPC code, such as INVALID_ARGUMENT."},
                "message": {"type": "string"},
                "details": {"type": "array", "items": {"type": "object"}, "description": "google.rpc error details."},
            },
        }
    },
}
_PROBES = {
    "/healthz": ("The gateway is running.", {}),
    "/readyz": ("Every service is serving.", {"503": {"description": "A service is down or starting."}}),
    "/metrics": ("Metrics in Prometheus's text format.", {}),
}


def document(operations: Sequence[Operation]) -> Schema:
    schemas = {"Error": _ERROR}
    paths = {each.rest_path: {"post": _post(each, schemas)} for each in operations}
    for path, (meaning, others) in _PROBES.items():
        responses = {"200": {"description": meaning}, **others}
        paths[path] = {"get": {"operationId": path[1:], "summary": meaning, "tags": ["status"], "responses": responses}}
    info = {"title": "Headframe", "version": headframe.version(), "summary": "An open solver platform for mines."}
    return {"openapi": "3.1.0", "info": info, "paths": paths, "components": {"schemas": schemas}}


def _post(operation: Operation, schemas: dict[str, Schema]) -> Schema:
    def content(schema: Schema) -> Schema:
        return {"content": {"application/json": {"schema": schema}}}

    answered = "An answer. Infeasibility, no plan and a failed audit are answers too: see report.status."
    error = content({"$ref": "#/components/schemas/Error"})
    return {
        "operationId": f"{operation.service}_{operation.name}",
        "summary": operation.summary,
        "tags": [operation.service],
        "requestBody": {"required": True, **content(_reference(operation.method.input_type, schemas))},
        "responses": {
            "200": {"description": answered, **content(_reference(operation.method.output_type, schemas))},
            **{status: {"description": meaning, **error} for status, meaning in _ERRORS.items()},
        },
    }


def _reference(kind: Descriptor, schemas: dict[str, Schema]) -> Schema:
    """Refer to a message's schema, adding it on first use."""
    if kind.full_name not in schemas:
        schema = schemas[kind.full_name] = {"type": "object", "description": comment(kind.full_name)}
        schema["properties"] = {field.name: _property(field, schemas) for field in kind.fields}
        if required := [field.name for field in kind.fields if accepts(field).required]:
            schema["required"] = required
    return {"$ref": f"#/components/schemas/{kind.full_name}"}


def _property(field: FieldDescriptor, schemas: dict[str, Schema]) -> Schema:
    schema, accepted = _value(value_field(field), schemas), accepts(field)
    for ours, theirs in (("min", "minimum"), ("above", "exclusiveMinimum"), ("max", "maximum")):
        if accepted.HasField(ours):  # type: ignore[arg-type]
            schema[theirs] = getattr(accepted, ours)
    if is_map(field):
        schema = {"type": "object", "additionalProperties": schema}
    elif field.is_repeated:
        schema = {"type": "array", "items": schema} | ({"maxItems": accepted.max_items} if accepted.max_items else {})
    description = f"{comment(field.full_name)} {schema.get('description', '')}".strip()
    return schema | ({"description": description} if description else {})


def _value(field: FieldDescriptor, schemas: dict[str, Schema]) -> Schema:
    if field.message_type is not None:
        return _reference(field.message_type, schemas)
    if (kind := field.enum_type) is not None:
        meanings = {each.name: comment(f"{kind.full_name}.{each.name}") for each in kind.values}
        described = " ".join(f"{name}: {meaning}" for name, meaning in meanings.items() if meaning)
        return {"type": "string", "enum": list(meanings), "description": described}
    if field.type == FieldDescriptor.TYPE_BYTES:
        return {"type": "string", "contentEncoding": "base64"}
    return dict(_SCALARS[field.cpp_type])
