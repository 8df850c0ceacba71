"""For tests that count slots and milliseconds by hand."""

from emu import Scenario


def bare(**tables):
    """A scenario with no radio profile, unless it names one."""
    return Scenario(**tables | {"radio": {"profile": "none", **tables.get("radio", {})}})
