"""Which endpoints can be listened on and connected to."""

import os
import re
import socket
from ipaddress import ip_address
from pathlib import Path

from emu.errors import InputError

IPC = "ipc://"
ANY_PATH = "ipc://*"
"""Lets ZeroMQ choose the path."""
MAX_PATH_BYTES = 107
"""What the address of a Unix socket holds on Linux."""

_TCP = re.compile(r"tcp://(?P<host>[!-~]+):(?P<port>[0-9]{1,5})")
_HOST_NAME = re.compile(r"[a-zA-Z0-9][\w.-]*")


def check_form(option: str, endpoint: str) -> None:
    """`option` is `--bind` or `--connect`."""
    tcp = _TCP.fullmatch(endpoint)
    if endpoint.startswith(IPC) and endpoint.removeprefix(IPC) not in ("", "@"):
        problem = path_problem(endpoint.removeprefix(IPC))
    elif tcp and int(tcp["port"]) < 65536:
        problem = None
    else:
        raise InputError(f"{option} {endpoint} is not an endpoint. Write it like tcp://127.0.0.1:5570.")
    if not problem and option == "--connect":
        problem = _tcp_out_of_reach(tcp["host"], int(tcp["port"])) if tcp else _ipc_out_of_reach(endpoint)
    if problem:
        raise InputError(f"{option} {endpoint} is not possible: {problem}")


def is_local(endpoint: str) -> bool:
    """Whether only this machine can reach it."""
    if not (tcp := _TCP.fullmatch(endpoint)):
        return endpoint.startswith(IPC)
    try:
        return tcp["host"] == "localhost" or ip_address(tcp["host"].strip("[]")).is_loopback
    except ValueError:
        return False


def path_problem(path: str) -> str | None:
    """Why a socket cannot have this path, and the way out."""
    try:
        # pyzmq spells every path in UTF-8, so under any other spelling it would open another file.
        spelt = path.encode()
        is_utf8 = spelt == os.fsencode(path)
    except UnicodeEncodeError:
        is_utf8 = False
    if not is_utf8:
        return "the path, or the locale, is not UTF-8. Choose a path in ASCII."
    if len(spelt) > MAX_PATH_BYTES:
        return f"the path has {len(spelt)} bytes, and a socket's limit is {MAX_PATH_BYTES}. Choose a shorter one."
    return None


def _ipc_out_of_reach(endpoint: str) -> str | None:
    path = endpoint.removeprefix(IPC)
    if endpoint == ANY_PATH:
        return "* is only for listening. Give the path that the coordinator prints."
    if not path.startswith("@") and os.path.exists(path) and not Path(path).is_socket():
        return f"{path} is not a socket. Give the path that the coordinator prints."
    return None


def _tcp_out_of_reach(hosts: str, port: int) -> str | None:
    """A name is not looked up, as it may come into being only with the coordinator's container."""
    # ZeroMQ reads what comes before a semicolon as the address to connect from.
    host = hosts.rpartition(";")[2]
    if host == "*":
        return "* is only for listening. Give the name or address of the coordinator's host."
    if not _is_host(host):
        return f"{host or 'nothing'} is not a host's name or address. Write it like node-1, 127.0.0.1 or [::1]."
    if not port:
        return "port 0 is only for listening. Give the port that the coordinator prints."
    return None


def _is_host(host: str) -> bool:
    try:
        if host.startswith("[") and host.endswith("]"):
            return not ip_address(host[1:-1]).is_multicast
        if host.replace(".", "").isdecimal():
            return not ip_address(socket.inet_aton(host)).is_multicast
    except (ValueError, OSError):
        return False
    return bool(_HOST_NAME.fullmatch(host))
