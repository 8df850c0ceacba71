"""Findings, and numbers as they appear in sentences and tables."""

from collections.abc import Mapping
from math import floor, log10
from typing import Any, NamedTuple

DROPS = {
    "crash": "in a crash",
    "source_down": "at a source that was down",
    "no_route": "for lack of a route",
    "retries": "after the last retry",
    "queue_full": "at a full queue",
    "left": "in a node that left",
}


class Finding(NamedTuple):
    topic: str
    headline: str
    words: str


def number(value: float) -> str:
    """Whole numbers exactly, and others to at least three digits."""
    if value == int(value):
        return f"{int(value):,}"
    if abs(value) < 1e-4:
        return f"{value:.2e}"
    return f"{value:,.{max(0, 2 - floor(log10(abs(value))))}f}"


def exact(value: float) -> str:
    """For what was set and not measured."""
    return f"{value:,.10g}"


def joules(value: float) -> str:
    scale, unit = (1e3, "mJ") if 0 < value < 1 else (1, "J")
    return f"{number(value * scale)} {unit}"


def drops_by_cause(drops: Mapping[str, int]) -> str:
    return ", ".join(f"{count:,} {DROPS[cause]}" for cause, count in drops.items() if count)


def counted(value: float, noun: str) -> str:
    return f"{number(value)} {noun}{'' if value == 1 else 's'}"


def percent(share: float) -> str:
    """Never rounded to all or to none."""
    if 0.999 < share < 1:
        return "over 99.9%"
    return "under 0.1%" if 0 < share < 0.001 else f"{share * 100:.1f}".removesuffix(".0") + "%"


def first_conflict(summary: Mapping[str, Any], frame_slots: int | None) -> str | None:
    """A summary of an earlier release does not say."""
    if (found := summary.get("first_conflict", {})).get("slot") is None:
        return None
    place = f"slot {found['slot'] % frame_slots} of frame" if frame_slots else f"slot {found['slot']}, in frame"
    of_run = f", which is slot {found['slot']} of the run" if frame_slots and found["frame"] else ""
    return f"nodes {found['first_node']} and {found['second_node']} both had {place} {found['frame']}{of_run}"


def still_waiting(summary: Mapping[str, Any]) -> list[str]:
    return [
        f"node {one['node']} has {counted(one['packets'], 'packet')}{' and no slot' * (one['has_slots'] is False)}, "
        f"and has got none through for {counted(one['slots'], 'slot')}"
        for one in summary.get("still_waiting", ())
    ]


def bound(summary: Mapping[str, Any]) -> str | None:
    """The fewest slots that a completed run could have taken, and what sets that. An earlier release's may not say."""
    found = summary.get("bound", {})
    if not (summary["completed"] and (least := found.get("slots"))):
        return None
    if found["by_conflicts"] < least:
        return f"the last packet is born too late for fewer than {counted(least, 'slot')}"
    broken = ", but this run did not keep it" * (summary["slots"] < least)
    return f"the two-hop rule needs at least {counted(found['by_conflicts'], 'slot')}{broken}"


def printable(text: str) -> str:
    """A file from someone else must not be able to redraw the terminal, and so hide what it would run."""
    return "".join(letter if letter.isprintable() else letter.encode("unicode_escape").decode() for letter in text)
