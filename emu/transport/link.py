"""What the coordinator and a node process say to each other. None of it is on the emulated air.

Each ZeroMQ frame is one msgpack array that starts with a verb. A process says HELLO, and from then on
answers each numbered step that it is given, once. It never speaks for a node id: the coordinator
knows it by its routing id, which is a random secret.
"""

from collections.abc import Sequence
from typing import Any, Final

import msgpack

from emu.protocol.wire import pack

VERSION: Final = 1
MAX_FRAME_BYTES: Final = 16 << 20

HELLO: Final = 0
"""[HELLO, version, where the process runs, None or (routing id, cause of death) of the one it replaces]"""
ANSWER: Final = 1
"""[ANSWER, step number, result]"""
FAILED: Final = 2
"""[FAILED, traceback]"""

START: Final = 10
ROUND: Final = 11
SLOT: Final = 12
INVENTORY: Final = 13
CRASH: Final = 14
"""Steps are [verb, step number, mail, argument, broadcasts heard]."""
DISMISS: Final = 20
"""[DISMISS, None, or the reason if this is a refusal or the run failed]"""

_array_header = msgpack.Packer().pack_array_header


def step(verb: int, number: int, mail: Any, argument: Any, heard: Sequence[bytes] = ()) -> bytes:
    """Broadcasts are msgpack already, so they are spliced in as they were on the air."""
    frame = pack((verb, number, mail, argument, ()))
    return b"".join([frame[:-1], _array_header(len(heard)), *heard]) if heard else frame
