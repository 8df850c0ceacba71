"""The table of docs/bounds.md, from the code. To rewrite it there: python -m tests.docs.bounds"""

from collections import defaultdict

from emu import Scenario
from emu.scenario.options import _model
from emu.schedulers import registry
from tests.support import ROOT

PAGE = ROOT / "docs/bounds.md"
_KINDS = {"integer": "a whole number", "number": "a number", "boolean": "true or false", "string": "text"}
_BOUNDS = {"minimum": "at least", "exclusiveMinimum": "above", "maximum": "at most", "exclusiveMaximum": "below"}


def tables():
    """For each table's name, the JSON schema of each of its keys."""
    schema, found = Scenario.model_json_schema(), {}

    def enter(name, table):
        keys = found[name] = {}
        for key, one in table["properties"].items():
            if inner := one.get("$ref") or one.get("items", {}).get("$ref"):
                enter(f"{name}.{key}".lstrip("."), schema["$defs"][inner.rpartition("/")[2]])
            else:
                keys[key] = one

    enter("", schema)
    return found


def options():
    return {name: _model(registry.find(name).Options).model_json_schema()["properties"] for name in registry.BUILT_IN}


def _number(value):
    if value == int(value) and abs(value) <= 1e12:
        return f"{int(value):,}"
    return "2^63" if value == 2**63 else f"{value:.12f}".rstrip("0")


def _takes(schema):
    (one,) = (one for one in schema.get("anyOf", [schema]) if one["type"] != "null")
    if "enum" in one:
        return ", ".join(f'`"{word}"`' for word in one["enum"])
    kind = _KINDS.get(one["type"]) or {"array": "a list", "object": "a table"}[one["type"]]
    return ", ".join([kind, *(f"{words} {_number(one[key])}" for key, words in _BOUNDS.items() if key in one)])


def table():
    lines = ["| table | keys | take |", "|---|---|---|"]
    named = {f"`{name}`" if name else "none": keys for name, keys in tables().items()}
    for name, keys in (named | {f"`scheduler`, for `{name}`": keys for name, keys in options().items()}).items():
        alike = defaultdict(list)
        for key, schema in keys.items():
            alike[_takes(schema)].append(f"`{key}`")
        lines += [
            f"| {name * (not at)} | {', '.join(same)} | {takes} |" for at, (takes, same) in enumerate(alike.items())
        ]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(PAGE.read_text().partition("| table |")[0] + table())
