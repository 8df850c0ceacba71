"""Prints the lower bounds of pyproject.toml as exact pins, for `make test-lowest`."""

import re
import tomllib
from pathlib import Path


def pins(document):
    """For what users install: the build's needs, the dependencies, and every extra but `dev`."""
    project = document["project"]
    extras = [needs for name, needs in project["optional-dependencies"].items() if name != "dev"]
    for needs in document["build-system"]["requires"], project["dependencies"], *extras:
        for need in needs:
            pin, found = re.subn(r">=\s*", "==", need)
            if found != 1:
                raise SystemExit(f"{need} in pyproject.toml has no lower bound to test. Give it one, with >=.")
            yield pin


if __name__ == "__main__":
    print(*pins(tomllib.loads(Path(__file__).parents[1].joinpath("pyproject.toml").read_text())), sep="\n")
