"""Finds a scheduler by the name that a scenario gives."""

import sys
from functools import cache
from hashlib import sha256
from importlib import import_module
from pathlib import Path
from traceback import format_exception
from types import ModuleType

from emu.errors import InputError, suggest
from emu.schedulers.base import Scheduler

BUILT_IN = {
    "local-voting": "emu.schedulers.local_voting:LocalVoting",
    "drand": "emu.schedulers.coloured.drand:Drand",
    "lyui": "emu.schedulers.coloured.lyui:Lyui",
    "lobats": "emu.schedulers.coloured.lobats:Lobats",
    "lqf": "emu.schedulers.lqf:Lqf",
    "lqf-link": "emu.schedulers.lqf:LqfLink",
}

_handed_over: dict[str, bytes] = {}


def names() -> list[str]:
    return list(BUILT_IN)


def in_file(name: str) -> tuple[Path, str] | None:
    """The file and the class of a name such as `mine.py:Mine`."""
    path, _, attribute = name.rpartition(":")
    return (Path(path), attribute) if path.endswith(".py") else None


def source(name: str) -> bytes | None:
    """The content of a scheduler's file, for nodes that may not have it."""
    place = in_file(name)
    return place[0].read_bytes() if place else None


def hand_over(name: str, code: bytes) -> None:
    """Use this in place of the file that the name points to."""
    _handed_over[name] = code


def find(name: str) -> type[Scheduler]:
    if name in BUILT_IN:
        module, _, attribute = BUILT_IN[name].partition(":")
        found = getattr(import_module(module), attribute)
    elif place := in_file(name):
        found = _load(name, *place)
    else:
        raise InputError(f'scheduler.name = "{name}" is not a scheduler. {suggest(name, names())}')
    if not (isinstance(found, type) and issubclass(found, Scheduler)):
        raise InputError(f'scheduler.name = "{name}" is not a scheduler. Derive its class from Scheduler.')
    return found


def _load(name: str, path: Path, attribute: str) -> object:
    try:
        code = _handed_over.get(name) or path.read_bytes()
    except OSError as error:
        raise InputError(f'scheduler.name = "{name}": the file cannot be read: {error.strerror}.') from None
    try:
        module = _module(path, code)
    except Exception as error:
        trace = error.__traceback__
        while trace and trace.tb_frame.f_code.co_filename != str(path):
            trace = trace.tb_next
        details = "".join(format_exception(type(error), error, trace)).rstrip()
        raise InputError(f'scheduler.name = "{name}": the file cannot be imported.\n{details}') from None
    if not hasattr(module, attribute):
        classes = [key for key, value in vars(module).items() if getattr(value, "__module__", "") == module.__name__]
        raise InputError(f'scheduler.name = "{name}": the file has no {attribute}. {suggest(attribute, classes)}')
    return getattr(module, attribute)


@cache
def _module(path: Path, source: bytes) -> ModuleType:
    """Keyed by content, so that a file that was edited is read afresh."""
    module = ModuleType(f"lvemu_scheduler_{sha256(source).hexdigest()[:12]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    return module
