"""The OpenAPI 3.1 document, derived from the contracts with their comments and accepted ranges."""

from collections.abc import Sequence
from typing import Any

from google.protobuf.descriptor import Descriptor, FieldDescriptor

import headframe
from headframe.catalog import Method, Operation, accepts, comment, is_map, value_field
from headframe.common.v1.annotations_pb2 import Role
from headframe.common.v1.files_pb2 import File
from headframe_sdk.cases.scalars import short_name
from headframe_sdk.labels import label_of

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
    "401": "Keys are on, and this one is missing, unknown or revoked.",
    "403": "The key's role is too weak, or the call came from another site's page.",
    "413": "The body is too large.",
    "429": "A queue is full or the key is over its rate (see Retry-After), or the solve passed its memory cap.",
    "500": "The solve failed.",
    "503": "The service or the store is down, starting or draining.",
}
_ERRORS_OF_RECORDS = {"404": "There is no such thing.", "409": "The name is taken, or the job's state forbids this."}
_WELL_KNOWN: dict[str, Schema] = {
    "google.protobuf.Timestamp": {"type": "string", "format": "date-time"},
    "google.protobuf.Struct": {"type": "object"},
    "google.protobuf.Any": {
        "type": "object",
        "required": ["@type"],
        "properties": {"@type": {"type": "string"}},
        "description": "Its other properties are those of the operation's own request or response.",
    },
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
    "/healthz": ("The gateway is running. It also says whether keys are on.", {}),
    "/readyz": ("Every service is serving.", {"503": {"description": "A service is down or starting."}}),
    "/metrics": ("Metrics in Prometheus's text format.", {}),
}


def document(operations: Sequence[Operation], methods: Sequence[Method]) -> Schema:
    schemas = {"Error": _ERROR}
    paths: dict[str, Schema] = {each.rest_path: {"post": _solving(each, schemas)} for each in operations}
    for method in methods:
        paths.setdefault(method.path, {})[method.verb.lower()] = _calling(method, schemas)
    for path, (meaning, others) in _PROBES.items():
        responses = {"200": {"description": meaning}, **others}
        access: Schema = {} if path == "/metrics" else {"security": []}
        paths[path] = {
            "get": {"operationId": path[1:], "summary": meaning, "tags": ["status"], "responses": responses, **access}
        }
    return {
        "openapi": "3.1.0",
        "info": {"title": "Headframe", "version": headframe.version(), "summary": "An open solver platform for mines."},
        "paths": paths,
        "components": {"schemas": schemas, "securitySchemes": {"key": {"type": "http", "scheme": "bearer"}}},
        "security": [{"key": []}, {}],
    }


def _content(schema: Schema, media_type: str = "application/json") -> Schema:
    return {"content": {media_type: {"schema": schema}}}


def _errors(meanings: dict[str, str]) -> Schema:
    error = _content({"$ref": "#/components/schemas/Error"})
    return {status: {"description": meaning, **error} for status, meaning in sorted(meanings.items())}


def _solving(operation: Operation, schemas: dict[str, Schema]) -> Schema:
    answered = "An answer. Infeasibility, no plan and a failed audit are answers too: see report.status."
    return {
        "operationId": f"{operation.service}_{operation.name}",
        "summary": operation.summary,
        "description": "Needs the role planner.",
        "tags": [operation.service],
        "requestBody": {"required": True, **_content(_reference(operation.method.input_type, schemas))},
        "responses": {
            "200": {"description": answered, **_content(_reference(operation.method.output_type, schemas))},
            **_errors(_ERRORS),
        },
    }


def _calling(method: Method, schemas: dict[str, Schema]) -> Schema:
    """Fields in the path come from there, and the rest from the body, or from the query if the verb has no body."""
    kind, answer = method.descriptor.input_type, _reference(method.descriptor.output_type, schemas)
    in_path = [field for field in kind.fields if f"{{{field.name}}}" in method.path]
    others, has_body = [field for field in kind.fields if field not in in_path], method.verb in ("POST", "PATCH")
    parameters = [
        {"name": each.name, "in": "path", "required": True, "schema": _property(each, schemas)} for each in in_path
    ]
    for field in () if has_body else others:
        if is_map(field):
            meaning = "Give any number of these, each with a key of its own in place of KEY."
            parameters.append(
                {"name": f"{field.name}.KEY", "in": "query", "description": meaning, "schema": {"type": "string"}}
            )
        else:
            parameters.append({"name": field.name, "in": "query", "schema": _property(field, schemas)})
    answered = _content(answer, "text/event-stream") if method.streams else _content(answer)
    if method.response_type is File:
        answered = _content({}, "*/*")
    return {
        "operationId": method.name,
        "summary": comment(method.descriptor.full_name),
        "description": f"Needs the role {short_name(Role.DESCRIPTOR, method.role)}.",
        "tags": [method.path.split("/")[2]],
        "parameters": parameters,
        **({"requestBody": _content(_object(others, schemas))} if has_body and others else {}),
        "responses": {"200": {"description": "The answer.", **answered}, **_errors(_ERRORS | _ERRORS_OF_RECORDS)},
    }


def _object(fields: Sequence[FieldDescriptor], schemas: dict[str, Schema]) -> Schema:
    required = [field.name for field in fields if accepts(field).required]
    properties = {field.name: _property(field, schemas) for field in fields}
    return {"type": "object", "properties": properties} | ({"required": required} if required else {})


def _reference(kind: Descriptor, schemas: dict[str, Schema]) -> Schema:
    """Refer to a message's schema, adding it on first use."""
    if kind.full_name in _WELL_KNOWN:
        return dict(_WELL_KNOWN[kind.full_name])
    if kind.full_name not in schemas:
        schemas[kind.full_name] = {"title": kind.name, "description": comment(kind.full_name)}
        schemas[kind.full_name] |= _object(kind.fields, schemas)
    return {"$ref": f"#/components/schemas/{kind.full_name}"}


def _property(field: FieldDescriptor, schemas: dict[str, Schema]) -> Schema:
    schema, accepted = _value(value_field(field), schemas), accepts(field)
    for ours, theirs in (("min", "minimum"), ("above", "exclusiveMinimum"), ("max", "maximum")):
        if accepted.HasField(ours):  # type: ignore[arg-type]
            schema[theirs] = getattr(accepted, ours)
    if is_map(field):
        schema = {"type": "object", "additionalProperties": schema}
        schema |= {"maxProperties": accepted.max_items} if accepted.max_items else {}
    elif field.is_repeated:
        schema = {"type": "array", "items": schema} | ({"maxItems": accepted.max_items} if accepted.max_items else {})
    description = f"{comment(field.full_name)} {schema.get('description', '')}".strip()
    title, unit = label_of(field.name)
    return schema | {
        key: text for key, text in (("title", title), ("x-unit", unit), ("description", description)) if text
    }


def _value(field: FieldDescriptor, schemas: dict[str, Schema]) -> Schema:
    if field.message_type is not None:
        return _reference(field.message_type, schemas)
    if (kind := field.enum_type) is not None:
        meanings = {each.name: comment(f"{kind.full_name}.{each.name}") for each in kind.values}
        described = " ".join(f"{name}: {meaning}" for name, meaning in meanings.items() if meaning)
        titles = [short_name(kind, each.number).replace("_", " ") for each in kind.values]
        return {"type": "string", "enum": list(meanings), "x-enum-titles": titles, "description": described}
    if field.type == FieldDescriptor.TYPE_BYTES:
        return {"type": "string", "contentEncoding": "base64"}
    return dict(_SCALARS[field.cpp_type])
