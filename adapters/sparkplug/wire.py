"""The protobuf messages of Sparkplug B, by the field numbers of its specification.

They are described at run time, because generated code is tied to a version of the protobuf library. Fields that are
not read, such as data sets and templates, are left out, and the library skips them.
"""

from functools import cache
from typing import Any

from schemas.errors import InputError

# Text is taken as bytes, so that one bad string spoils only its own metric. `int_value` is a uint32 in the
# specification. Some senders extend its sign to 64 bits, and a uint64 reads both forms.
_MESSAGES = {
    "PropertyValue": {"type": (1, "uint32"), "int_value": (3, "uint64"), "long_value": (4, "uint64")},
    "PropertySet": {"keys": (1, "bytes"), "values": (2, "PropertyValue")},
    "Metric": {
        "name": (1, "bytes"),
        "alias": (2, "uint64"),
        "timestamp": (3, "uint64"),
        "datatype": (4, "uint32"),
        "is_historical": (5, "bool"),
        "is_null": (7, "bool"),
        "properties": (9, "PropertySet"),
        "int_value": (10, "uint64"),
        "long_value": (11, "uint64"),
        "float_value": (12, "float"),
        "double_value": (13, "double"),
        "boolean_value": (14, "bool"),
        "string_value": (15, "bytes"),
        "bytes_value": (16, "bytes"),
    },
    "Payload": {
        "timestamp": (1, "uint64"),
        "metrics": (2, "Metric"),
        "seq": (3, "uint64"),
        "uuid": (4, "bytes"),
        "body": (5, "bytes"),
    },
}
_REPEATED = ("keys", "values", "metrics")


@cache
def payload_class() -> Any:
    """Raises an InputError if the protobuf library is not installed."""
    try:
        from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
    except ImportError:
        raise InputError("sparkplug: needs the protobuf library: pip install 'abc-dispatcher[sparkplug]'") from None
    kinds = descriptor_pb2.FieldDescriptorProto
    file = descriptor_pb2.FileDescriptorProto(name="sparkplug_b.proto", package="sparkplug", syntax="proto2")
    for message_name, fields in _MESSAGES.items():
        message = file.message_type.add(name=message_name)
        for name, (number, kind) in fields.items():
            label = kinds.LABEL_REPEATED if name in _REPEATED else kinds.LABEL_OPTIONAL
            field = message.field.add(name=name, number=number, label=label)
            if kind in _MESSAGES:
                field.type = kinds.TYPE_MESSAGE
                field.type_name = f".sparkplug.{kind}"
            else:
                field.type = getattr(kinds, f"TYPE_{kind.upper()}")
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("sparkplug.Payload"))


def parse(data: bytes) -> Any:
    payload = payload_class()()
    from google.protobuf.message import DecodeError

    try:
        payload.ParseFromString(data)
    except DecodeError:
        raise InputError("the payload is not Sparkplug B protobuf") from None
    return payload
