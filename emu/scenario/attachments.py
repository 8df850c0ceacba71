"""The files that a scenario names, and how they travel with it."""

from collections.abc import Callable, Mapping
from hashlib import sha256
from os.path import expanduser
from pathlib import Path
from typing import Any

from emu.files.text import read_bytes
from emu.schedulers.files import packed_suffix, read_code
from emu.schedulers.registry import in_file

_PATH_KEYS = {"topology.path", "traffic.path", "mobility.path"}


def map_paths(value: Any, change: Callable[[Path], Path], key: str = "") -> Any:
    """A copy of raw tables with every path changed, also among the values that a sweep varies."""
    if isinstance(value, dict):
        prefix = "" if key in ("", "sweep.vary", "case") else f"{key}."
        return {name: map_paths(inner, change, f"{prefix}{name}") for name, inner in value.items()}
    if isinstance(value, list):
        return [map_paths(inner, change, key) for inner in value]
    if isinstance(value, str) and key in _PATH_KEYS:
        return str(change(Path(value)))
    if isinstance(value, str) and key == "scheduler.name" and (place := in_file(value)):
        return f"{change(place[0])}:{place[1]}"
    return value


def relative_to(folder: Path, tables: Mapping[str, Any]) -> dict[str, Any]:
    moved: dict[str, Any] = map_paths(dict(tables), lambda path: folder / _from_home(path))
    return moved


def _from_home(path: Path) -> str:
    """A path that cannot exist is left for whoever opens it to refuse."""
    return str(path) if "\0" in str(path) else expanduser(path)


def contents_of(path: Path) -> dict[str, bytes]:
    """Of a file and those that travel with it, each under what is added to its name when it is packed."""
    # Here, so that loading a scenario does not import every reader.
    from emu.files.networks.forms.cooja import PACKED_SUFFIX, positions_of

    if path.suffix == ".py":
        main, beside = read_code(path)
        return {"": main, **{packed_suffix(name): source for name, source in beside}}
    content, positions = read_bytes(path), positions_of(path)
    return {"": content} if positions is None else {"": content, PACKED_SUFFIX: positions}


def content_hash(path: Path) -> str:
    return sha256(b"".join(contents_of(path).values())).hexdigest()


def pack_files(tables: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, bytes]]:
    """The tables with bare file names in place of paths, and the content under each name."""
    from emu.files.networks.forms.cooja import PACKED_PREFIX

    files: dict[str, bytes] = {}

    def take(path: Path) -> Path:
        contents = contents_of(path)
        # The prefix keeps a user's nodes.csv apart from the table of results that has that name.
        name = PACKED_PREFIX + path.name.removeprefix(PACKED_PREFIX)
        while any(files.get(name + suffix, content) != content for suffix, content in contents.items()):
            name = f"{PACKED_PREFIX}_{name.removeprefix(PACKED_PREFIX)}"
        files.update({name + suffix: content for suffix, content in contents.items()})
        return Path(name)

    return map_paths(dict(tables), take), files


def unpacked_name(name: str) -> str:
    """What the user calls a file that `pack_files` has named so."""
    from emu.files.networks.forms.cooja import PACKED_PREFIX

    return name.removeprefix(PACKED_PREFIX).rpartition(".py.")[2]


def unpack_files(tables: Mapping[str, Any], files: Mapping[str, bytes], folder: Path) -> dict[str, Any]:
    """The reverse of `pack_files`, into a folder on this machine."""
    for name, content in files.items():
        (folder / Path(name).name).write_bytes(content)
    return relative_to(folder, tables)
