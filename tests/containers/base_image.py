"""A base image made on this machine, for an engine that reaches no registry. It is kept for the next run."""

import subprocess
import sys
import tempfile
import tomllib
from hashlib import sha256
from pathlib import Path

ROOT = Path(__file__).parents[2]


def base_image():
    """Debian with Python, and the wheels of lvemu's dependencies, which pip then takes in place of an index."""
    needs = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    constraints = ROOT / "constraints.txt"
    system = _made("lvemu-test-debian:bookworm", _bootstrap)
    mark = sha256(f"{needs}{constraints.read_text()}".encode()).hexdigest()[:12]

    def add_wheels(name, folder):
        download = [sys.executable, "-m", "pip", "download", "--quiet", "--only-binary=:all:", "--python-version=3.11"]
        subprocess.run([*download, "-c", constraints, "-d", folder / "wheels", *needs], check=True)
        steps = f"FROM {system}\nCOPY wheels /wheels\nENV PIP_NO_INDEX=1 PIP_FIND_LINKS=/wheels\n"
        (folder / "Dockerfile").write_text(steps)
        subprocess.run(["docker", "build", "--quiet", "--tag", name, folder], check=True)

    return _made(f"lvemu-test-base:{mark}", add_wheels)


def _made(name, make):
    if subprocess.run(["docker", "image", "inspect", name], capture_output=True).returncode:
        with tempfile.TemporaryDirectory() as folder:
            make(name, Path(folder))
    return name


def _bootstrap(name, folder):
    folder.chmod(0o755)
    command = ["debootstrap", "--variant=minbase", "--include=python3-venv", "bookworm", folder]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    with subprocess.Popen(["tar", "-C", folder, "--exclude=./var/cache/apt", "-c", "."], stdout=subprocess.PIPE) as tar:
        subprocess.run(["docker", "import", "-", name], stdin=tar.stdout, check=True)


if __name__ == "__main__":
    print(base_image())
