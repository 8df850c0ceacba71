"""Lets a centralised scheduler stand beside distributed ones, whose control it has no use for."""

from collections.abc import Mapping
from contextlib import suppress
from itertools import product
from typing import Any

from emu.errors import InputError
from emu.scenario.settings import UNSET
from emu.scenario.tables import Control
from emu.schedulers import registry
from launcher.sweeps.axes import CASE, Axes, resolve


def _is_centralised(tables: Mapping[str, Any]) -> bool:
    """Whatever is wrong with the name is for the check of its point to say."""
    with suppress(InputError, AttributeError, TypeError, KeyError):
        return registry.find(tables["scheduler"]["name"]).centralised
    return False


def has_distributed(base: Mapping[str, Any], axes: Axes) -> bool:
    deciding = {key: axes[key] for key in ("scheduler", "scheduler.name", CASE) if key in axes}
    choices = (dict(zip(deciding, values, strict=True)) for values in product(*deciding.values()))
    return not all(_is_centralised(resolve(base, choice)) for choice in choices)


def control_of_others(tables: Mapping[str, Any]) -> dict[str, Any]:
    """Settings that leave out what a centralised scheduler has no use for, and the other points have."""
    control = tables.get("control")
    if not (isinstance(control, dict) and _is_centralised(tables)):
        return {}
    defaults = Control().model_dump()
    return {
        f"control.{key}": UNSET for key in control.keys() & defaults.keys() - {"mode"} if control[key] != defaults[key]
    }
