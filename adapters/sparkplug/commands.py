"""The payload that writes a release to metrics, each by the alias and in the type that its birth declared."""

import re
from collections.abc import Mapping
from dataclasses import replace

from adapters.sparkplug.certificate import Certificate, Declared
from adapters.sparkplug.codec import Metric, Payload, encode, metric_of
from adapters.sparkplug.datatypes import INTEGER_BITS, TEXT_TYPES, DataType, Value, scalar_type
from schemas.decoding import encode_json
from schemas.errors import InputError, shown
from schemas.times import to_instant

_WHOLE = re.compile(r"-?[0-9]{1,20}")
_DECIMAL = re.compile(r"-?[0-9]{1,20}(\.[0-9]{1,20})?")
_HEXADECIMAL = re.compile("([0-9a-fA-F]{2})*")


def command(certificate: Certificate, values: Mapping[str, object], timestamp: int) -> bytes:
    """Raises an InputError that names each metric that cannot be written. Half a job is never sent."""
    metrics = []
    faults = []
    for name, value in values.items():
        if fault := why_unwritable(certificate, name):
            faults.append(fault)
            continue
        try:
            metrics.append(_metric(certificate.metrics[name], value, timestamp))
        except InputError as error:
            faults.append(f"metric {shown(name)}: {error}")
    if faults:
        raise InputError("; ".join(faults))
    return encode(Payload(metrics, timestamp))


def why_unwritable(certificate: Certificate, name: str) -> str | None:
    if name not in certificate.metrics:
        return f"its birth has no metric {shown(name)}"
    reason = certificate.why_unreadable(name)
    return reason and f"metric {shown(name)}: {reason}"


def _metric(declared: Declared, value: object, timestamp: int) -> Metric:
    """The specification forbids the name beside an alias. The type is optional, but Tahu's decoders need it."""
    datatype = scalar_type(declared.datatype)
    name = declared.name if declared.alias is None else None
    metric = metric_of(name, datatype, _converted(value, datatype), alias=declared.alias, timestamp=timestamp)
    if datatype is DataType.UInt32 and declared.field == "long_value" and metric.held:
        # Senders differ on where a UInt32 is held, and each looks for it only where it puts its own.
        return replace(metric, held=(declared.field, metric.held[1]))
    return metric


def _converted(value: object, datatype: DataType) -> Value | None:
    """Only what loses nothing is converted. Anything else is left for the codec to refuse."""
    if value is None:
        return None
    if datatype in TEXT_TYPES:
        return value if isinstance(value, str) else encode_json(value)
    if not isinstance(value, bool | int | float | str):
        raise InputError(f"{shown(value)} does not fit its type, {datatype.name}")
    if datatype is DataType.DateTime:
        return _milliseconds(value)
    if isinstance(value, str):
        return _read(value, datatype)
    if datatype is DataType.Boolean:
        return bool(value) if value in (0, 1) else value
    return int(value) if isinstance(value, bool) else value


def _read(text: str, datatype: DataType) -> Value:
    """Ids are text here, and often numbers in a PLC."""
    if datatype in INTEGER_BITS and _WHOLE.fullmatch(text):
        return int(text)
    if datatype in (DataType.Float, DataType.Double) and _DECIMAL.fullmatch(text):
        return float(text)
    if datatype is DataType.Bytes and _HEXADECIMAL.fullmatch(text):
        return bytes.fromhex(text)
    return text


def _milliseconds(time: object) -> int:
    try:
        return round(to_instant(time) * 1000)
    except ValueError:
        raise InputError(f"{shown(time)} does not fit its type, DateTime") from None
