"""A scheduler's options between the plain form in which they are saved and sent, and the types that it declares."""

import json
from collections.abc import Mapping
from dataclasses import fields
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints


@cache
def option_types(options: Any) -> dict[str, Any]:
    """Of the dataclass in which a scheduler declares them."""
    hints = get_type_hints(options, include_extras=True)
    return {key.name: hints[key.name] for key in fields(options) if key.init}


def is_scalar(hint: Any) -> bool:
    """Whether values of this type are the same in TOML, on the wire and in Python."""
    if get_origin(hint) in (Union, UnionType):
        return all(map(is_scalar, get_args(hint)))
    if get_origin(hint) is Literal:
        return all(type(choice) in (bool, int, str, NoneType) for choice in get_args(hint))
    return hint in (bool, int, float, str, NoneType)


def typed(options: Any, plain: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments for that dataclass. Each call makes them afresh, so that no two nodes share a list."""
    types = option_types(options)
    return {
        key: value if is_scalar(types[key]) else _adapter(options, key).validate_json(json.dumps(value))
        for key, value in plain.items()
    }


@cache
def _adapter(options: Any, key: str) -> Any:
    # Here, so that only the processes of a scheduler with such an option pay for pydantic.
    from pydantic import TypeAdapter

    return TypeAdapter(option_types(options)[key])
