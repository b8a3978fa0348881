"""Mutations that keep JSON well formed. Most changes of bytes get no further than the parser."""

import random
import re
from base64 import b64decode, b64encode

# A key's value, if it is a scalar or holds only scalars.
_VALUE = re.compile(rb'(?<=":)("[^"\n]*"|[-+.\w]+|\[[^][{}\n]*\]|\{[^][{}\n]*\})')
_BASE64 = re.compile(rb'(?<=")(?:[A-Za-z0-9+/]{4}){5,}(?:[A-Za-z0-9+/]{2}[A-Za-z0-9+/=]=)?(?=")')
_AWKWARD = (
    *b'null true false 0 -1 1 2 0.5 -0.0 5e-324 1e308 -1e308 1e999 NaN "" [] {} [[]]'.split(),
    *(b"%d" % number for number in (2**31, 2**53 - 1, 1 - 2**53, 2**53, 2**64, 10**400)),
    *rb'"\u0000" "\ud800" "\ud83d\ude00" "\r\n" "\u2028" {"":null}'.split(),
    b'"%b"' % (b"x" * 129),
    *(b'{"a":' * depth + b"1" + b"}" * depth for depth in (62, 64, 900)),
)


def with_another_value(data: bytes, chance: random.Random) -> bytes:
    """Replaces one value by another from the same input, or by an awkward one."""
    if not (values := list(_VALUE.finditer(data))):
        return data
    old = chance.choice(values)
    new = chance.choice(values)[0] if chance.random() < 0.5 else chance.choice(_AWKWARD)
    return data[: old.start()] + new + data[old.end() :]


def with_another_update(data: bytes, chance: random.Random) -> bytes:
    """Changes one byte inside a text in base64, as a Yjs update is."""
    if not (updates := list(_BASE64.finditer(data))):
        return data
    old = chance.choice(updates)
    update = bytearray(b64decode(old[0]))
    update[chance.randrange(len(update))] = chance.randrange(chance.choice([8, 256]))
    return data[: old.start()] + b64encode(update) + data[old.end() :]
