"""The files that `lvemu new` writes."""

from importlib.resources import files
from pathlib import Path
from shlex import quote

from emu.errors import InputError, suggest

_SUFFIXES = {"scenario": ".toml", "sweep": ".toml", "scheduler": ".py"}


def write_starter(kind: str, path: Path) -> str:
    """Returns the command to go on with."""
    if kind not in _SUFFIXES:
        raise InputError(f"there is no {kind} to start from. {suggest(kind, _SUFFIXES)}")
    suffix = _SUFFIXES[kind]
    if path.suffix != suffix:
        raise InputError(f"{path} is to be a {kind}, so its name has to end in {suffix}. Add that.")
    text = (files(__name__) / f"{kind}{suffix}").read_text(encoding="utf-8")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        why = "it exists already" if path.exists() else error.strerror
        raise InputError(f"{path} cannot be written: {why}. Choose another name.") from None
    if kind == "scheduler":
        return f"lvemu check {quote(f'{path}:Mine')}"
    return f"lvemu {'run' if kind == 'scenario' else 'sweep'} {quote(str(path))}"
