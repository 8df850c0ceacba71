"""Another commit of lvemu, installed beside the checkout."""

import subprocess
import sys
import tarfile
import venv
from compileall import compile_dir
from io import BytesIO
from itertools import product
from pathlib import Path

ROOT = Path(__file__).parent.parent


def _git(*arguments: str) -> bytes:
    done = subprocess.run(["git", "-C", ROOT, *arguments], capture_output=True, check=False)
    if done.returncode:
        sys.exit(f"git {' '.join(arguments)} failed: {done.stderr.decode().strip()}")
    return done.stdout


def python_of(revision: str) -> str:
    """The interpreter of an environment that holds this commit, with the dependencies that it pinned."""
    commit = _git("rev-parse", "--short=12", "--verify", f"{revision}^{{commit}}").decode().strip()
    home = ROOT / ".bench" / commit
    python, source, ready = home / "venv" / "bin" / "python", home / "source", home / "ready"
    if not ready.exists():
        print(f"installing {revision} in {home}", flush=True)
        with tarfile.open(fileobj=BytesIO(_git("archive", commit))) as archive:
            archive.extractall(source, filter="data")
        venv.create(home / "venv", clear=True, with_pip=True)
        # Editable, as the checkout is, so that both find their modules in the same way.
        install = ["install", "--quiet", "--constraint", "constraints.txt", "--editable", "."]
        subprocess.run([python, "-m", "pip", *install], cwd=source, check=True)
        ready.touch()
    # Where Python is told to write no bytecode, the side that has none would compile itself in every run.
    for package in product((source, ROOT), ("emu", "launcher")):
        compile_dir(Path(*package), quiet=1)
    return str(python)
