"""Checks a scheduler's options against the dataclass in which it declares them."""

from collections.abc import Collection, Mapping
from dataclasses import MISSING, fields
from functools import cache
from typing import Any, get_type_hints

from pydantic import Field, ValidationError, create_model

from emu.errors import InputError
from emu.scenario.explain import choices, explain, show
from emu.scenario.tables import Table
from emu.schedulers import registry


@cache
def _model(options: Any) -> type[Table]:
    if "__dataclass_fields__" not in vars(options):
        raise InputError(f"{options.__qualname__} is not a dataclass. Put @dataclass(frozen=True) above it.")
    types = get_type_hints(options)
    keys: dict[str, Any] = {
        key.name: (types[key.name], Field(_default(key), **key.metadata)) for key in fields(options)
    }
    return create_model("Options", __base__=Table, **keys)


def _default(key: Any) -> Any:
    if key.default_factory is not MISSING:
        return key.default_factory()
    return ... if key.default is MISSING else key.default


def scheduler_options(name: str, given: Mapping[str, Any]) -> dict[str, Any]:
    model = _model(registry.find(name).Options)
    given = dict(_respell(model, key, value) for key, value in given.items())
    own = {
        key: value
        for key, value in given.items()
        if key in model.model_fields or not _is_others_default(name, key, value)
    }
    try:
        return model(**own).model_dump(exclude_none=True)
    except ValidationError as error:
        raise InputError(explain(error, model, "scheduler", also=["name"])) from None


def _respell(model: type[Table], key: str, value: object) -> tuple[str, object]:
    """An option and its choice in the letter case that the scheduler declares."""
    key = _spelt(key, model.model_fields)
    if isinstance(value, str) and key in model.model_fields:
        return key, _spelt(value, choices(model.model_fields[key].annotation))
    return key, value


def _spelt(word: str, known: Collection[str]) -> str:
    return word if word in known else next((other for other in known if other.lower() == word.lower()), word)


def _is_others_default(name: str, key: str, value: object) -> bool:
    """Another scheduler's option may stay in the table while it is at its default."""
    owners = {
        n: m[key].default for n in registry.BUILT_IN if key in (m := _model(registry.find(n).Options).model_fields)
    }
    if owners and value not in owners.values():
        raise InputError(
            f"scheduler.{key} = {show(value)} would be ignored by {name}. Remove it, or choose {' or '.join(owners)}."
        )
    return bool(owners)
