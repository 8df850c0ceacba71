"""Finds the user's own modules, which have to be saved with a class that imports them."""

import site
import sys
import sysconfig
from importlib.machinery import PathFinder
from pathlib import Path


def own_module(name: str) -> Path | None:
    """The file that Python imports under this name, if it is a single file that came with no installation."""
    if name in sys.stdlib_module_names or name == "__main__":
        return None
    # The working folder may have changed since it was imported.
    spec = getattr(sys.modules.get(name), "__spec__", None) or PathFinder.find_spec(name)
    if spec is None or spec.submodule_search_locations is not None or not (spec.origin or "").endswith(".py"):
        return None
    path = Path(spec.origin or "")
    installed = sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()
    return path if path.is_file() and not any(map(path.is_relative_to, installed)) else None
