"""Whether a scenario's applications may run, and can."""

import os
import shlex
import shutil

from emu.applications import Applications
from emu.errors import InputError
from launcher.applications.kernel import TUN
from launcher.wording import printable


def check_applications(applications: Applications, backend: object, is_allowed: bool) -> None:
    if backend not in ("inline", "process"):
        raise InputError(
            "[[applications]] run only on this machine, and never on a remote node or in a container. "
            "Use `lvemu run` with --backend process or inline."
        )
    if not is_allowed:
        commands = [
            printable(f"  node {applications.names[one.node]}: {shlex.join(one.command)}") + "\n"
            for one in applications.programs
        ]
        raise InputError(
            f"this scenario has [[applications]], which run as you and with your files.\n{''.join(commands)}"
            "If you trust them, add --allow-commands, or from Python allow_commands=True."
        )
    for program in applications.programs:
        if not shutil.which(name := program.command[0]):
            problem, way_out = "was not found", "Install it, or correct its path"
            if "/" in name and os.path.exists(name):
                problem, way_out = "is not executable", "Use chmod +x on it, or put its interpreter before it"
            elif " " in name:
                way_out = "Give each word as an item of the list"
            raise InputError(f'applications[{program.number}].command: "{printable(name)}" {problem}. {way_out}.')
    try:
        os.close(os.open(TUN, os.O_RDWR))
    except OSError as error:
        way_out = (
            "Give this user read and write access to it; most systems have it at mode 0666"
            if isinstance(error, PermissionError)
            else f"Load the kernel's tun module, or give a container --device {TUN}"
        )
        raise InputError(
            f"[[applications]] cannot run here, as {TUN} cannot be opened ({error.strerror}). {way_out}."
        ) from None
