"""Sparkplug's data types, and how a value of each scalar type is held in a metric's fields."""

import math
from enum import IntEnum

import numpy as np

from schemas.errors import InputError, shown

Value = bool | int | float | str | bytes


class DataType(IntEnum):
    Int8 = 1
    Int16 = 2
    Int32 = 3
    Int64 = 4
    UInt8 = 5
    UInt16 = 6
    UInt32 = 7
    UInt64 = 8
    Float = 9
    Double = 10
    Boolean = 11
    String = 12
    # Milliseconds since 1970, in UTC.
    DateTime = 13
    Text = 14
    UUID = 15
    Bytes = 17


_OTHER_TYPES = {16: "DataSet", 18: "File", 19: "Template", 20: "PropertySet", 21: "PropertySetList"}
_ARRAY_TYPES = range(22, 35)
_SIGNED_BITS = {DataType.Int8: 8, DataType.Int16: 16, DataType.Int32: 32, DataType.Int64: 64, DataType.DateTime: 64}
INTEGER_BITS = _SIGNED_BITS | {DataType.UInt8: 8, DataType.UInt16: 16, DataType.UInt32: 32, DataType.UInt64: 64}
TEXT_TYPES = (DataType.String, DataType.Text, DataType.UUID)
_LARGEST_FLOAT = float(np.finfo(np.float32).max)


def scalar_type(number: int) -> DataType:
    try:
        return DataType(number)
    except ValueError:
        name = "an array" if number in _ARRAY_TYPES else _OTHER_TYPES.get(number, f"unknown ({number})")
        raise InputError(f"its type is {name}, and only scalar types are supported") from None


def from_field(datatype: DataType, field: str, raw: Value) -> Value:
    if datatype in INTEGER_BITS and field in ("int_value", "long_value"):
        return _integer(datatype, int(raw))
    if datatype in (DataType.Float, DataType.Double) and field in ("float_value", "double_value"):
        if not math.isfinite(float(raw)):
            raise InputError(f"its value is {raw!r}")
        # The shortest decimal that gives the same 32 bits: 0.1, and not 0.10000000149.
        return float(str(np.float32(raw))) if field == "float_value" else raw
    if datatype in TEXT_TYPES and field == "string_value" and isinstance(raw, bytes):
        try:
            return raw.decode()
        except UnicodeDecodeError:
            raise InputError("its text is not UTF-8") from None
    if (datatype, field) in ((DataType.Boolean, "boolean_value"), (DataType.Bytes, "bytes_value")):
        return raw
    raise InputError(f"its type is {datatype.name}, but its value is in {field}")


def to_field(datatype: DataType, value: Value) -> tuple[str, Value]:
    """The field and what it holds. Raises an InputError if the type cannot hold the value."""
    if datatype is DataType.Boolean and isinstance(value, bool):
        return "boolean_value", value
    if datatype in TEXT_TYPES and isinstance(value, str):
        return "string_value", value.encode(errors="replace")
    if datatype is DataType.Bytes and isinstance(value, bytes):
        return "bytes_value", value
    if isinstance(value, int | float) and not isinstance(value, bool):
        if datatype is DataType.Double:
            return "double_value", value
        if datatype is DataType.Float and abs(value) <= _LARGEST_FLOAT:
            return "float_value", value
        if datatype in INTEGER_BITS and value % 1 == 0 and int(value) in _range_of(datatype):
            if INTEGER_BITS[datatype] == 64:
                return "long_value", int(value) % 2**64
            return "int_value", int(value) % 2**32
    raise InputError(f"{shown(value)} does not fit its type, {datatype.name}")


def _range_of(datatype: DataType) -> range:
    size = 1 << INTEGER_BITS[datatype]
    return range(-size // 2, size // 2) if datatype in _SIGNED_BITS else range(size)


def _integer(datatype: DataType, raw: int) -> int:
    """The fields are unsigned. A negative number is in two's complement, at its own width or at 32 or 64 bits."""
    bits = INTEGER_BITS[datatype]
    number = raw % (1 << bits)
    return number if number in _range_of(datatype) else number - (1 << bits)
