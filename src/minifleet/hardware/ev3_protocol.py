# ruff: noqa: UP006, UP014, UP035
"""The datagrams between the host and the agent on an EV3. The brick runs this file too: Python 3.5.

A datagram is a header, a JSON body and their HMAC under the shared key. Each end has a random
session number and stamps what it sends with its own clock. Each datagram also echoes the other
end's session and latest stamp, so its receiver can tell that it was made just now, and for it.
"""

import hashlib
import hmac
import json
import os
import struct
from typing import Any, Dict, NamedTuple

PORT = 27183
TIMEOUT = 0.25  # s without a good command, after which the motors stop
COMMAND, REPORT = b"MFC1", b"MFR1"  # signed too, so that neither passes for the other

_HEADER = struct.Struct("<4s4Q")
_SIGNATURE_SIZE = 16

Mark = NamedTuple("Mark", [("session", int), ("stamp", int)])  # the stamp is in µs
Datagram = NamedTuple("Datagram", [("mark", Mark), ("echo", Mark), ("body", Dict[str, Any])])
NOBODY = Mark(0, 0)


class Foreign(ValueError):
    """Not a datagram of this protocol."""


class WrongKey(ValueError):
    """Signed with another key, or changed on the way."""


def new_session() -> int:
    return int.from_bytes(os.urandom(8), "little") | 1


def seal(key: bytes, kind: bytes, datagram: Datagram) -> bytes:
    header = _HEADER.pack(kind, *(datagram.mark + datagram.echo))
    signed = header + json.dumps(datagram.body, separators=(",", ":")).encode()
    return signed + _signature(key, signed)


def unseal(key: bytes, kind: bytes, data: bytes) -> Datagram:
    """Nothing is parsed before the signature has been checked."""
    signed, signature = data[:-_SIGNATURE_SIZE], data[-_SIGNATURE_SIZE:]
    if len(signed) < _HEADER.size + 2 or not signed.startswith(kind):
        raise Foreign()
    if not hmac.compare_digest(signature, _signature(key, signed)):
        raise WrongKey()
    fields = _HEADER.unpack_from(signed)
    body = json.loads(signed[_HEADER.size :].decode())
    return Datagram(Mark(*fields[1:3]), Mark(*fields[3:5]), body)


def _signature(key: bytes, signed: bytes) -> bytes:
    return hmac.new(key, signed, hashlib.sha256).digest()[:_SIGNATURE_SIZE]
