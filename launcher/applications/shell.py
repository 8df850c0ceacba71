"""Runs a command, or a shell, in a node of an emulation that is under way."""

import logging
import os
import re
import signal
import socket
from collections.abc import Mapping, Sequence
from pathlib import Path

from emu.braces import BRACES
from emu.errors import InputError, RunError
from launcher.applications import kernel, letters
from launcher.interrupts import ending_signals
from launcher.wording import printable

log = logging.getLogger("lvemu")


def enter(folder: Path, node: str, command: Sequence[str]) -> int:
    """Returns the status, as a shell gives it. The caller stays in the node, and must have no threads."""
    with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as line:
        addresses, keys = _knock(line, folder, node)
        if not command:
            listed = ", ".join(f"{name} {address}" for name, address in addresses.items())
            log.info("%s", printable(f"this shell is in node {node}; `exit` leaves it. The addresses are: {listed}"))
        command = [_with_addresses(word, addresses) for word in command] or [os.environ.get("SHELL") or "sh"]
        try:
            for key in keys:
                kernel.join(key)
            # The terminal sends these to both of us, and they are meant for the command.
            for number in signal.SIGINT, signal.SIGQUIT:
                signal.signal(number, signal.SIG_IGN)
            pid = os.fork()
        except OSError as error:
            raise RunError(f"node {node} cannot be entered: {error.strerror}. Its run may just have ended.") from None
        if not pid:
            kernel.become(command, {**os.environ, **letters.variables(node, addresses[node])})
        for ending in ending_signals():
            signal.signal(ending, lambda number, _: os.kill(pid, number))
        status = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
    return status if status >= 0 else 128 - status


def _with_addresses(word: str, addresses: Mapping[str, str]) -> str:
    """As in a scenario's commands, but no more nodes can get an address. Other braces stay as they are."""

    def replace(found: re.Match[str]) -> str:
        escaped, name = found.groups()
        return found[0][1:-1] if escaped in addresses else addresses.get(name, found[0])

    return BRACES.sub(replace, word)


def _knock(line: socket.socket, folder: Path, node: str) -> tuple[dict[str, str], list[int]]:
    """The addresses of all nodes that have one, and this node's namespaces."""
    nobody = InputError(
        f"no run of yours with [[applications]] is writing to {folder}. Give the folder of one that is under way."
    )
    try:
        line.connect(letters.door_of(folder))
        if not letters.is_own_user(line):
            raise nobody
        letters.send(line, node)
    except OSError:
        raise nobody from None
    match letters.receive(line):
        case ["enter", addresses], keys:
            return addresses, keys
        case ["nodes", names], _:
            raise InputError(
                f'node "{node}" has no namespace in that run. Choose from: {", ".join(names)}. '
                f'If the network has such a node, add an [[applications]] table with node = "{node}" and no command.'
            )
    raise nobody
