"""Finds the user's own modules, which have to be saved with a class that imports them."""

import ast
import site
import sys
import sysconfig
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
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


def changed_constant(live: Mapping[str, object], source: bytes) -> str | None:
    """A name that the source sets once, to a number, a word or a tuple, and that has another value in the module.

    Lists and dicts are left out, as a module may fill them itself.
    """
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):
        return None
    stores = Counter(one.id for one in ast.walk(tree) if isinstance(one, ast.Name) and isinstance(one.ctx, ast.Store))
    for node in tree.body:
        match node:
            case ast.Assign([ast.Name(name)], value) | ast.AnnAssign(ast.Name(name), _, ast.expr() as value):
                with suppress(ValueError, TypeError):
                    written = ast.literal_eval(value)
                    is_constant = stores[name] == 1 and not isinstance(written, list | dict | set)
                    if is_constant and repr(live.get(name, written)) != repr(written):
                        return name
    return None
