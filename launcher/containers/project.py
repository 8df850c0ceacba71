"""A scratch Compose project: the command that runs it, and what goes into its folder."""

import os
import shlex
import shutil
import subprocess
from contextlib import suppress
from hashlib import sha256
from importlib import import_module
from pathlib import Path

import emu
from emu.errors import InputError
from emu.scenario.sources import built_in
from emu.schedulers import registry

_RECIPE = ["Dockerfile", ".dockerignore", "docker-compose.yml", "pyproject.toml", "constraints.txt"]


def find_compose() -> list[str]:
    """The command of Compose v2, or else of docker-compose."""
    if not _works(["docker", "info"]):
        raise InputError(
            "--backend compose needs a Docker engine, and `docker info` finds none. Use --backend process."
        )
    chosen = os.environ.get("LVEMU_COMPOSE")
    for command in [shlex.split(chosen)] if chosen else [["docker", "compose"], ["docker-compose"]]:
        if _works([*command, "version"]):
            return command
    raise InputError("--backend compose needs `docker compose` or `docker-compose`, and neither works. Install one.")


def _works(command: list[str]) -> bool:
    with suppress(OSError):
        return subprocess.run(command, capture_output=True).returncode == 0
    return False


def fill(folder: Path, scheduler: str = "") -> str:
    """Copy what the image is built from, out of a checkout or an installed package. Returns a hash of it."""
    here, there_before = Path(__file__).parent, set(folder.rglob("*"))
    recipe = here / "recipe" if (here / "recipe").is_dir() else here.parents[1]
    for name in _RECIPE:
        shutil.copy(recipe / name, folder)
    left_out = shutil.ignore_patterns("__pycache__", "built_in", "recipe")
    scenarios = next(iter(built_in().values())).parent
    for name, source in (("emu", Path(emu.__file__).parent), ("launcher", here.parent), ("scenarios", scenarios)):
        shutil.copytree(source, folder / name, ignore=left_out)
    (folder / "plugins").mkdir()
    if target := registry.installed().get(scheduler):
        _copy_package(target.partition(":")[0].partition(".")[0], folder / "plugins")
        metadata = folder / "plugins/lvemu_plugin-0.dist-info"
        metadata.mkdir()
        (metadata / "METADATA").write_text("Name: lvemu-plugin\nVersion: 0\n")
        (metadata / "entry_points.txt").write_text(f"[{registry.ENTRY_POINTS}]\n{scheduler} = {target}\n")
    mark = sha256(os.environ.get("LVEMU_BASE_IMAGE", "").encode())
    for path in sorted(set(filter(Path.is_file, folder.rglob("*"))) - there_before):
        mark.update(bytes(path.relative_to(folder)) + path.read_bytes())
    return mark.hexdigest()[:12]


def _copy_package(name: str, folder: Path) -> None:
    """The package that an entry point lies in. What it depends on has to be in the base image."""
    module = import_module(name)
    for source in getattr(module, "__path__", ()):
        shutil.copytree(source, folder / name, ignore=shutil.ignore_patterns("__pycache__"), dirs_exist_ok=True)
    if not hasattr(module, "__path__"):
        shutil.copy(str(module.__file__), folder)
