"""Every service and operation, read from the contracts.

Routes, commands, metrics and help text all follow from here, so nothing else keeps a list of operations.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from pathlib import Path

from google.protobuf import descriptor_pb2, message_factory
from google.protobuf.descriptor import Descriptor, FieldDescriptor, MethodDescriptor, ServiceDescriptor
from google.protobuf.message import Message

from headframe.common.v1 import annotations_pb2
from headframe.errors import InvalidInput
from headframe.text import did_you_mean


@dataclass(frozen=True)
class Operation:
    """One typed RPC, such as `water allocate`."""

    service: str
    name: str
    method: MethodDescriptor
    realtime: bool

    @property
    def key(self) -> str:
        return f"{self.service}/{self.name}"

    @property
    def grpc_path(self) -> str:
        return _grpc_path(self.method)

    @property
    def rest_path(self) -> str:
        return f"/v1/{self.key}"

    @property
    def request_type(self) -> type[Message]:
        return message_factory.GetMessageClass(self.method.input_type)

    @property
    def response_type(self) -> type[Message]:
        return message_factory.GetMessageClass(self.method.output_type)

    @property
    def summary(self) -> str:
        return comment(self.method.full_name)


@dataclass(frozen=True)
class Service:
    """One deployable group of operations, such as `water`."""

    name: str
    grpc_name: str
    operations: tuple[Operation, ...]

    @property
    def summary(self) -> str:
        file = self.operations[0].method.containing_service.file
        return _comments_in(file.name).get(self.grpc_name, "")  # Reading every file would slow `headframe --help`.


@dataclass(frozen=True)
class Method:
    """One of the gateway's own RPCs, such as SubmitJob."""

    descriptor: MethodDescriptor
    verb: str
    path: str
    role: annotations_pb2.Role.ValueType

    @property
    def name(self) -> str:
        return self.descriptor.name

    @property
    def grpc_path(self) -> str:
        return _grpc_path(self.descriptor)

    @property
    def streams(self) -> bool:
        return self.descriptor.server_streaming

    @property
    def request_type(self) -> type[Message]:
        return message_factory.GetMessageClass(self.descriptor.input_type)

    @property
    def response_type(self) -> type[Message]:
        return message_factory.GetMessageClass(self.descriptor.output_type)


@cache
def services() -> dict[str, Service]:
    """Return, by name, each gRPC service whose methods answer with a report."""
    found = {}
    for service in _grpc_services():
        area = service.full_name.split(".")[1]
        solving = tuple(
            Operation(area, method.name.lower(), method, method.GetOptions().Extensions[annotations_pb2.realtime])
            for method in service.methods
            if "report" in method.output_type.fields_by_name
        )
        if solving:
            found[area] = Service(area, service.full_name, solving)
    return found


@cache
def gateway_methods() -> tuple[Method, ...]:
    """Return each method that has a route."""
    routes = {
        each: each.GetOptions().Extensions[annotations_pb2.route]
        for service in _grpc_services()
        for each in service.methods
    }
    return tuple(
        Method(each, route.rest.split()[0], route.rest.split()[1], route.role)
        for each, route in routes.items()
        if route.rest
    )


def method_taking(kind: Descriptor) -> Method:
    for each in gateway_methods():
        if each.descriptor.input_type is kind:
            return each
    raise InvalidInput.at("", f"No method of the gateway takes a {kind.full_name}.", "UNKNOWN_METHOD")


@cache
def operations() -> dict[str, Operation]:
    """Return every operation by its key, such as "water/allocate"."""
    return {each.key: each for service in services().values() for each in service.operations}


def service(name: str) -> Service:
    """Look a service up by name."""
    if name not in services():
        raise InvalidInput.at("", f"There is no service {name!r}.{did_you_mean(name, services())}", "UNKNOWN_SERVICE")
    return services()[name]


def operation(service_name: str, name: str) -> Operation:
    """Look an operation up by its two names."""
    known = {each.name: each for each in service(service_name).operations}
    if name not in known:
        message = f"Service {service_name} has no operation {name!r}.{did_you_mean(name, known)}"
        raise InvalidInput.at("", message, "UNKNOWN_OPERATION")
    return known[name]


def operation_taking(type_name: str) -> Operation:
    """Find the operation whose request has this full type name."""
    for each in operations().values():
        if each.method.input_type.full_name == type_name:
            return each
    raise InvalidInput.at("request", f"No operation takes a {type_name[:100]!r}.", "UNKNOWN_OPERATION")


def is_map(field: FieldDescriptor) -> bool:
    return field.message_type is not None and field.message_type.GetOptions().map_entry


def row_type(field: FieldDescriptor) -> Descriptor | None:
    """Return the type of a table's rows, or None if the field is not a list of messages."""
    return field.message_type if field.is_repeated and not is_map(field) else None


def value_field(field: FieldDescriptor) -> FieldDescriptor:
    """Return the descriptor of a map's values, or the field itself if it is not a map."""
    return field.message_type.fields_by_name["value"] if field.message_type and is_map(field) else field


@cache
def accepts(field: FieldDescriptor) -> annotations_pb2.Accepts:
    """Return what the contract says that a field accepts."""
    return field.GetOptions().Extensions[annotations_pb2.accepts]


def accepted_in(kind: type[Message], name: str) -> annotations_pb2.Accepts:
    """Look a field's limits up by name, so that code never repeats a figure from the contract."""
    return accepts(kind.DESCRIPTOR.fields_by_name[name])


def comment(full_name: str) -> str:
    """Return the contract's comment on a service, method, message, enum or field, as one line."""
    return _comments().get(full_name, "")


def _grpc_path(method: MethodDescriptor) -> str:
    return f"/{method.containing_service.full_name}/{method.name}"


def _grpc_services() -> Iterator[ServiceDescriptor]:
    for file in _contracts().file:
        stubs = import_module(file.name.removesuffix(".proto").replace("/", ".") + "_pb2")
        yield from stubs.DESCRIPTOR.services_by_name.values()


@cache
def _contracts() -> descriptor_pb2.FileDescriptorSet:
    return descriptor_pb2.FileDescriptorSet.FromString(Path(__file__).with_name("contracts.binpb").read_bytes())


@cache
def _comments() -> dict[str, str]:
    return {name: text for file in _contracts().file for name, text in _comments_in(file.name).items()}


@cache
def _comments_in(file_name: str) -> dict[str, str]:
    (file,) = (each for each in _contracts().file if each.name == file_name)
    names = dict(_source_paths(file))
    comments = {}
    for location in file.source_code_info.location:
        if name := names.get(tuple(location.path)):
            comments[name] = " ".join(f"{location.leading_comments} {location.trailing_comments}".split())
    return comments


def _source_paths(file: descriptor_pb2.FileDescriptorProto) -> Iterator[tuple[tuple[int, ...], str]]:
    """Pair each declaration's full name with the path by which source info refers to it."""
    members_tag = 2  # Fields, enum values and methods are all number 2 in their parent's descriptor.
    parents = [
        *(
            ((file.MESSAGE_TYPE_FIELD_NUMBER, i), m.name, [f.name for f in m.field])
            for i, m in enumerate(file.message_type)
        ),
        *(((file.ENUM_TYPE_FIELD_NUMBER, i), e.name, [v.name for v in e.value]) for i, e in enumerate(file.enum_type)),
        *(((file.SERVICE_FIELD_NUMBER, i), s.name, [m.name for m in s.method]) for i, s in enumerate(file.service)),
    ]
    for path, parent, members in parents:
        yield path, f"{file.package}.{parent}"
        for index, member in enumerate(members):
            yield (*path, members_tag, index), f"{file.package}.{parent}.{member}"
