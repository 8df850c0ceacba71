"""The Linux calls behind namespaces and TUN devices. Python 3.11 has none of them."""

import ctypes
import fcntl
import os
import signal
import socket
import struct
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

TUN = "/dev/net/tun"
DEVICE = "radio0"
DEVICE_QUEUE = 4096
"""The packets that a device keeps until they are read. On 802.11a that outlasts a stall of several seconds."""
MOUNT, USER, PID, NET = 0x20000, 0x10000000, 0x20000000, 0x40000000

_TUNSETIFF, _IFF_TUN, _IFF_NO_PI = 0x400454CA, 0x1, 0x1000
_SET_ADDRESS, _SET_NETMASK = 0x8916, 0x891C
_RTM_SETLINK, _REQUEST_AND_ACK, _IFLA_MTU, _IFLA_TXQLEN, _IFF_UP = 19, 0x5, 4, 13, 0x1
_NO_SUID_DEV_EXEC, _RECURSIVE_SLAVE = 0xE, 0x84000
_CANNOT_RUN = 127
_libc = ctypes.CDLL(None, use_errno=True)


def _checked(result: int) -> None:
    if result:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


def unshare(kinds: int) -> None:
    _checked(_libc.unshare(kinds))


def join(namespace: int) -> None:
    _checked(_libc.setns(namespace, 0))


def own_namespace(kind: str) -> int:
    return os.open(f"/proc/self/ns/{kind}", os.O_RDONLY)


def become_root_of_own_namespace() -> None:
    """With power over what is made from here on, and none over the host's network. Files see the same user."""
    user, group = os.geteuid(), os.getegid()
    unshare(USER)
    for name, text in ("setgroups", "deny"), ("uid_map", f"0 {user} 1"), ("gid_map", f"0 {group} 1"):
        Path("/proc/self", name).write_text(text)


def _request(device: str, value: bytes) -> bytes:
    return struct.pack("16s24s", device.encode(), value)


def _bring_up(device: str, attributes: Mapping[int, int]) -> None:
    """By netlink, as the ioctl for a queue's length does not work in a user namespace."""
    body = struct.pack("BxHiII", socket.AF_UNSPEC, 0, socket.if_nametoindex(device), _IFF_UP, _IFF_UP)
    body += b"".join(struct.pack("HHI", 8, kind, value) for kind, value in attributes.items())
    with socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE) as netlink:
        netlink.send(struct.pack("IHHII", 16 + len(body), _RTM_SETLINK, _REQUEST_AND_ACK, 0, 0) + body)
        (error,) = struct.unpack_from("i", netlink.recv(4096), 16)
    if error:
        raise OSError(-error, os.strerror(-error))


def make_device(address: str, netmask: str, mtu: int) -> int:
    """In this process's network namespace, whose loopback it also brings up. It lasts while the result is open."""
    device = os.open(TUN, os.O_RDWR | os.O_NONBLOCK)
    fcntl.ioctl(device, _TUNSETIFF, _request(DEVICE, struct.pack("H", _IFF_TUN | _IFF_NO_PI)))
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as handle:
        for call, text in (_SET_ADDRESS, address), (_SET_NETMASK, netmask):
            fcntl.ioctl(handle, call, _request(DEVICE, struct.pack("HH4s", socket.AF_INET, 0, socket.inet_aton(text))))
    _bring_up("lo", {})
    _bring_up(DEVICE, {_IFLA_MTU: mtu, _IFLA_TXQLEN: DEVICE_QUEUE})
    return device


def device_drops() -> int:
    """The packets that the device of this process's network namespace had no room for."""
    rows = (line.replace(":", " ").split() for line in Path("/proc/self/net/dev").read_text().splitlines())
    return sum(int(row[12]) for row in rows if row[0] == DEVICE)


def become(command: Sequence[str], environment: Mapping[str, str]) -> NoReturn:
    """For a fork that is in a node's namespaces."""
    try:
        # So that /proc and /sys show this run's processes and this node's devices. Some containers do not allow it.
        with suppress(OSError):
            unshare(MOUNT)
            _checked(_libc.mount(None, b"/", None, _RECURSIVE_SLAVE, None))
            for kind, place in (b"proc", b"/proc"), (b"sysfs", b"/sys"):
                _libc.mount(kind, place, kind, _NO_SUID_DEV_EXEC, None)
        for number in signal.SIGINT, signal.SIGQUIT, signal.SIGTERM, signal.SIGPIPE, signal.SIGXFSZ:
            signal.signal(number, signal.SIG_DFL)
        os.execvpe(command[0], list(command), environment)
    except OSError as error:
        os.write(2, f"lvemu: {command[0]} cannot be run: {error.strerror}\n".encode(errors="backslashreplace"))
    finally:
        os._exit(_CANNOT_RUN)
