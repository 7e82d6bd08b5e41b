"""A value of every AMQP type, and a message with every field. values.ts has the same, by the same names."""

from math import inf, nan
from uuid import UUID

from proton import (
    UNDESCRIBED, Array, Data, Described, Message, byte, char, decimal32, decimal64, decimal128,
    float32, int32, short, symbol, timestamp, ubyte, uint, ulong, ushort,
)

ID = UUID("00112233-4455-6677-8899-aabbccddeeff")

VALUES = {
    "null": None,
    "true": True,
    "false": False,
    "ubyte": ubyte(255),
    "ushort": ushort(65535),
    "uint zero": uint(0),
    "uint small": uint(255),
    "uint": uint(2**32 - 1),
    "ulong zero": ulong(0),
    "ulong small": ulong(255),
    "ulong": ulong(2**64 - 1),
    "byte": byte(-128),
    "short": short(-32768),
    "int small": int32(-128),
    "int": int32(-(2**31)),
    "long small": -128,
    "long safe": -(2**53 - 1),
    "long": -(2**63),
    "float": float32(1.5),
    "double": 0.1,
    "double negative zero": -0.0,
    "double infinity": inf,
    "double NaN": nan,
    "decimal32": decimal32(0x01020304),
    "decimal64": decimal64(0x0102030405060708),
    "decimal128": decimal128(ID.bytes),
    "char": char("\U0001f600"),
    "timestamp": timestamp(1700000000123),
    "timestamp before 1970": timestamp(-1),
    "uuid": ID,
    "binary empty": b"",
    "binary": b"\x00\xff",
    "binary long": b"\x07" * 256,
    "string empty": "",
    "string": "é€\U0001f600",
    "string long": "é" * 128,
    "symbol": symbol("a:b"),
    "symbol long": symbol("s" * 256),
    "list empty": [],
    "list": [ubyte(1), "two", None, [True]],
    "list long": ["item"] * 256,
    "map empty": {},
    "map": {"string": short(1), symbol("symbol"): {}, ulong(3): [None]},
    "map long": {"key%d" % i: True for i in range(256)},
    "array empty": Array(UNDESCRIBED, Data.INT),
    "array of booleans": Array(UNDESCRIBED, Data.BOOL, True, False),
    "array of ints": Array(UNDESCRIBED, Data.INT, int32(-1), int32(70000)),
    "array of symbols": Array(UNDESCRIBED, Data.SYMBOL, symbol("a"), symbol("b")),
    "array of uuids": Array(UNDESCRIBED, Data.UUID, *[ID] * 20),
    "array of lists": Array(UNDESCRIBED, Data.LIST, ["a"], [True, None]),
    "array of maps": Array(UNDESCRIBED, Data.MAP, {"a": True}, {}),
    "array of arrays": Array(UNDESCRIBED, Data.ARRAY, Array(UNDESCRIBED, Data.SHORT, short(1))),
    "array of described": Array(symbol("test:name"), Data.STRING, "a", "b"),
    "described by symbol": Described(symbol("test:point"), [int32(1), int32(2)]),
    "described by code": Described(ulong(0x1234_0000_0001), "text"),
}

FIELDS = {
    "durable": True,
    "priority": 7,
    "ttl": 60.0,
    "first_acquirer": True,
    "delivery_count": 3,
    "instructions": {symbol("x-hop"): ubyte(1)},
    "annotations": {symbol("x-opt-key"): "value"},
    "id": ID,
    "user_id": b"user",
    "address": "to",
    "subject": "fields",
    "reply_to": "reply",
    "correlation_id": ulong(42),
    "content_type": symbol("text/plain"),
    "content_encoding": symbol("identity"),
    "expiry_time": 1700000060.0,
    "creation_time": 1700000000.0,
    "group_id": "group",
    "group_sequence": 5,
    "reply_to_group_id": "replies",
    "properties": {"count": int32(-5)},
    "body": b"data",
    "inferred": True,
}


def messages():
    # In a list, because Proton sends no body at all for a null.
    yield from (Message(subject=name, body=[value]) for name, value in VALUES.items())
    yield Message(**FIELDS)


def spell(value):
    """Text that is equal only for equal types and values. Python's own == takes uint(1) for True."""
    if isinstance(value, Described):
        return "described(%s, %s)" % (spell(value.descriptor), spell(value.value))
    if isinstance(value, Array):
        descriptor = None if value.descriptor is UNDESCRIBED else value.descriptor
        return "array(%s, %s, %s)" % (spell(descriptor), Data.type_name(value.type), spell(list(value.elements)))
    if isinstance(value, list):
        return "[%s]" % ", ".join(map(spell, value))
    if isinstance(value, dict):
        return "{%s}" % ", ".join("%s: %s" % (spell(key), spell(entry)) for key, entry in value.items())
    return "%s %r" % (type(value).__name__, value)
