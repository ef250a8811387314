"""The bytes here are worked out from protobuf's encoding rules and the specification's field numbers."""

import gzip
import zlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters.sparkplug.codec import LARGEST_BYTES, Payload, decode, encode, metric_of
from adapters.sparkplug.datatypes import DataType
from adapters.sparkplug.wire import payload_class
from schemas.errors import InputError


def one_metric(datatype, value_field):
    metric = bytes([0x20, datatype]) + bytes.fromhex(value_field)
    return bytes([0x12, len(metric)]) + metric


AS_SENT = [
    (DataType.Int8, "50 feffffff0f", -2),
    (DataType.Int16, "50 feffffff0f", -2),
    (DataType.Int16, "50 ffff01", 32767),
    (DataType.Int32, "50 8080808008", -(2**31)),
    (DataType.Int64, "58 feffffffffffffffff01", -2),
    (DataType.UInt8, "50 fe01", 254),
    (DataType.UInt16, "50 feff03", 65534),
    (DataType.UInt32, "50 feffffff0f", 2**32 - 2),
    (DataType.UInt64, "58 feffffffffffffffff01", 2**64 - 2),
    (DataType.Float, "65 cdcccc3d", 0.1),
    (DataType.Double, "69 9a9999999999b93f", 0.1),
    (DataType.Boolean, "70 00", False),
    (DataType.String, "7a 02 c3a4", "ä"),
    (DataType.Text, "7a 00", ""),
    (DataType.UUID, "7a 01 61", "a"),
    (DataType.DateTime, "58 e807", 1000),
    (DataType.Bytes, "8201 02 00ff", b"\0\xff"),
    (DataType.Int32, "38 01", None),
]
OTHER_FORMS = [
    (DataType.Int8, "50 fe01", -2),
    (DataType.Int16, "50 feff03", -2),
    (DataType.Int16, "50 feffffffffffffffff01", -2),
    (DataType.Int32, "58 feffffffffffffffff01", -2),
    (DataType.UInt32, "58 feffffff0f", 2**32 - 2),
    (DataType.Boolean, "38 01 70 01", None),
]


@pytest.mark.parametrize(("datatype", "field", "value"), AS_SENT + OTHER_FORMS)
def test_scalars_are_decoded(datatype, field, value):
    decoded = decode(one_metric(datatype, field)).metrics[0].value()
    assert (decoded, type(decoded)) == (value, type(value))


@pytest.mark.parametrize(("datatype", "field", "value"), AS_SENT)
def test_scalars_are_encoded(datatype, field, value):
    assert encode(Payload([metric_of(None, datatype, value)])) == one_metric(datatype, field)


@pytest.mark.parametrize(
    ("datatype", "value"),
    [(DataType.Int8, 128), (DataType.UInt16, -1), (DataType.Int32, 1.5), (DataType.Float, 1e39), (DataType.Int8, "1")],
)
def test_a_value_that_does_not_fit_is_refused(datatype, value):
    with pytest.raises(InputError, match=f"does not fit its type, {datatype.name}"):
        metric_of("x", datatype, value)


@pytest.mark.parametrize(
    ("datatype", "field", "words"),
    [
        (16, "8a01 00", "DataSet"),
        (19, "9201 00", "Template"),
        (23, "8201 00", "an array"),
        (99, "50 01", r"unknown \(99\)"),
        (DataType.Int16, "7a 01 61", "its value is in string_value"),
        (DataType.String, "7a 01 ff", "not UTF-8"),
        (DataType.Float, "65 0000c07f", "nan"),
    ],
)
def test_what_cannot_be_read_is_named(datatype, field, words):
    with pytest.raises(InputError, match=words):
        decode(one_metric(datatype, field)).metrics[0].value()


def test_quality_is_read_from_the_property():
    properties = "4a10 0a07" + b"Quality".hex() + "1205 0803 18f403"
    assert decode(one_metric(DataType.Int8, f"{properties} 5001")).metrics[0].quality == 500


def compressed(body):
    return payload_class()(uuid=b"SPBV1.0_COMPRESSED", body=body).SerializeToString()


@pytest.mark.parametrize("compress", [gzip.compress, zlib.compress])
def test_a_compressed_payload_is_opened_up_to_the_limit(compress):
    payload = Payload([metric_of("x", DataType.Int8, -1)], timestamp=5, seq=7)
    assert decode(compressed(compress(encode(payload)))) == payload
    with pytest.raises(InputError, match="over the limit"):
        decode(compressed(compress(bytes(LARGEST_BYTES + 9))))


@given(st.binary(max_size=40))
def test_any_bytes_give_a_payload_or_a_named_error(data):
    try:
        assert isinstance(decode(data), Payload)
    except InputError as error:
        assert "payload" in str(error)
