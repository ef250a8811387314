"""What a command holds, and which values are refused."""

import pytest

from adapters.sparkplug.certificate import Certificate
from adapters.sparkplug.codec import Metric, decode
from adapters.sparkplug.commands import command
from adapters.sparkplug.datatypes import DataType
from schemas.base import validated
from schemas.errors import InputError
from schemas.outputs import Output
from schemas.sparkplug import Address


def birth(*metrics):
    return Certificate(Address("Hall", "gateway", "jet"), metrics)


def written(kind, value):
    [metric] = decode(command(birth(Metric("tag", datatype=DataType[kind])), {"tag": value}, 1)).metrics
    return metric.value()


@pytest.mark.parametrize(
    ("kind", "value", "expected"),
    [
        ("Int32", "004711", 4711),
        ("Int16", "-7", -7),
        ("UInt64", str(2**64 - 1), 2**64 - 1),
        ("UInt8", 12.0, 12),
        ("UInt8", True, 1),
        ("Double", "2.5", 2.5),
        ("Boolean", 1, True),
        ("Boolean", 0, False),
        ("String", 12, "12"),
        ("Text", {"colour": ["red"]}, '{"colour":["red"]}'),
        ("DateTime", "2026-03-02T14:30:00.250Z", 1_772_461_800_250),
        ("Bytes", "00ff", b"\x00\xff"),
        ("Int32", None, None),
    ],
)
def test_a_value_takes_the_type_of_its_metric(kind, value, expected):
    assert repr(written(kind, value)) == repr(expected)


@pytest.mark.parametrize(
    ("kind", "value"),
    [
        ("Int8", 128),
        ("Int8", -129),
        ("UInt16", -1),
        ("UInt16", "65536"),
        ("UInt64", 2**64),
        ("Int32", 2.5),
        ("Int32", "WO-17"),
        ("Int32", "1_000"),
        ("Int32", [1]),
        ("Float", 1e39),
        ("Double", "nan"),
        ("Boolean", 2),
        ("Boolean", "false"),
        ("DateTime", "soon"),
        ("DateTime", True),
        ("Bytes", "xyz"),
    ],
)
def test_a_value_that_does_not_fit_is_refused_and_not_wrapped_or_rounded(kind, value):
    with pytest.raises(InputError, match=f"^metric 'tag': .+ does not fit its type, {kind}$"):
        written(kind, value)


def test_every_metric_at_fault_is_named():
    certificate = birth(Metric("good", datatype=12), Metric("count", datatype=5), Metric("table", datatype=16))
    with pytest.raises(InputError) as refusal:
        command(certificate, {"good": "A", "count": 300, "table": 1, "lost": 1}, 1)
    assert str(refusal.value).split("; ") == [
        "metric 'count': 300 does not fit its type, UInt8",
        "metric 'table': its type is DataSet, and only scalar types are supported",
        "its birth has no metric 'lost'",
    ]


def test_an_alias_takes_the_place_of_the_name_and_there_is_no_seq():
    certificate = birth(Metric("short", alias=0, datatype=12), Metric("long", datatype=12))
    payload = decode(command(certificate, {"short": "A", "long": "B"}, 99))
    assert [(metric.name, metric.alias) for metric in payload.metrics] == [(None, 0), ("long", None)]
    assert (payload.seq, payload.timestamp) == (None, 99)


@pytest.mark.parametrize(
    ("held", "field"), [(("int_value", 0), "int_value"), (("long_value", 0), "long_value"), (None, "int_value")]
)
def test_a_uint32_is_held_where_the_birth_held_it(held, field):
    certificate = birth(Metric("tag", datatype=DataType.UInt32, held=held))
    assert decode(command(certificate, {"tag": 2**32 - 1}, 1)).metrics[0].held == (field, 2**32 - 1)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"sparkplug": "Hall/+/jet"}, "no wildcard"),
        ({"sparkplug": "Hall/{node}"}, "no other capture"),
        ({"sparkplug": "Hall"}, "GROUP/NODE"),
        ({"get": {"{order}/Job": "order"}}, "no other capture"),
        ({"topic": "plc/job"}, "exactly one"),
        ({"on": "job.finished"}, "on: is for an output to http or sql"),
    ],
)
def test_an_output_that_could_not_be_written_is_refused(keys, words):
    sound = {"cell": "cutting", "sparkplug": "Hall/{cell}/{machine}", "get": {"{machine}/Job": "order"}}
    assert validated(Output, sound).address_for("jet") == ("Hall", "cutting", "jet")
    with pytest.raises(InputError, match=words):
        validated(Output, sound | keys)
