"""A scratch Compose project: what goes into its folder, and how it is removed again."""

import os
import shlex
import shutil
import subprocess
import sys
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

import emu
from emu.errors import InputError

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


def fill(folder: Path) -> str:
    """Copy what the image is built from, out of a checkout or an installed package. Returns a hash of it."""
    from emu.scenario.sources import built_in

    here = Path(__file__).parent
    recipe = here / "recipe" if (here / "recipe").is_dir() else here.parents[1]
    for name in _RECIPE:
        shutil.copy(recipe / name, folder)
    left_out = shutil.ignore_patterns("__pycache__", "built_in", "recipe")
    scenarios = next(iter(built_in().values())).parent
    for name, source in (("emu", Path(emu.__file__).parent), ("launcher", here.parent), ("scenarios", scenarios)):
        shutil.copytree(source, folder / name, ignore=left_out)
    mark = sha256(os.environ.get("LVEMU_BASE_IMAGE", "").encode())
    for path in sorted(filter(Path.is_file, folder.rglob("*"))):
        mark.update(bytes(path.relative_to(folder)) + path.read_bytes())
    return mark.hexdigest()[:12]


def _guard(folder: str, *compose: str) -> None:
    """Once standard input closes, remove the project. That happens even if the launcher is killed outright."""
    sys.stdin.buffer.read()
    # A second time, for whatever a command that was still running made during the first.
    for _ in range(2):
        subprocess.run([*compose, "down", "--volumes", "--timeout", "0"], cwd=folder, capture_output=True)
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _guard(*sys.argv[1:])
