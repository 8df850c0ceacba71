"""What the launcher, the keeper and a shell say to each other: JSON, with file descriptors attached."""

import json
import os
import socket
import struct
from collections.abc import Sequence
from os import PathLike
from typing import Any

_LONGEST = 1 << 16
_MOST_DESCRIPTORS = 4


def send(line: socket.socket, *letter: Any, descriptors: Sequence[int] = ()) -> None:
    socket.send_fds(line, [json.dumps(letter).encode()], descriptors)


def receive(line: socket.socket) -> tuple[list[Any], list[int]]:
    """An empty letter if the other end has gone."""
    try:
        data, descriptors, _, _ = socket.recv_fds(line, _LONGEST, _MOST_DESCRIPTORS)
    except ConnectionError:
        return [], []
    for descriptor in descriptors:
        os.set_inheritable(descriptor, False)
    return json.loads(data or "[]"), descriptors


def door_of(folder: str | PathLike[str]) -> str:
    """Where shells knock for the run that writes to this folder. It is no file, and so goes with the run."""
    found = os.stat(folder)
    return f"\0lvemu-{found.st_dev}-{found.st_ino}"


def is_own_user(line: socket.socket) -> bool:
    _, user, _ = struct.unpack("iII", line.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12))
    return bool(user == os.geteuid())


def variables(name: str, address: str) -> dict[str, str]:
    """For the environment of whatever runs in a node."""
    return {"LVEMU_NODE": name.replace("\0", ""), "LVEMU_ADDRESS": address}
