"""The figures of several sweeps, drawn as if they were one."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from emu.errors import InputError
from launcher.comparable import ACROSS_VERSIONS
from launcher.reports import distributions
from launcher.reports.curves import Curves
from launcher.reports.press import Press
from launcher.reports.saved_keys import point_keys
from launcher.reports.shares import read_bins
from launcher.sweeps.labels import Label, caption
from launcher.sweeps.manifest import Manifest
from launcher.sweeps.means import Group, caveat, measured_in, partial_times, read_groups
from launcher.sweeps.metrics import choose_metrics
from launcher.sweeps.saved import other_keys
from launcher.sweeps.several import SCHEDULER, labels_at, varied_in_all

log = logging.getLogger("lvemu")


@dataclass(frozen=True)
class _Member:
    sweep: str
    number: int
    """Its place in that sweep."""
    group: Group
    keys: Mapping[str, Any]

    @property
    def setting(self) -> dict[str, Label]:
        return {key: label for key, label in self.group.point.labels.items() if key != SCHEDULER}


def report_sweeps(folders: Mapping[str, Path], press: Press) -> list[Path]:
    manifests = {name: Manifest.read(folder) for name, folder in folders.items()}
    members = _members(folders, manifests)
    groups = [member.group for member in members]
    manifest = replace(next(iter(manifests.values())), points=[group.point for group in groups])
    measured = sorted(measured_in(groups))
    press.check_names([*measured, *distributions.NAMES])
    for notice in filter(None, [caveat(groups), *_differences(members)]):
        log.warning("%s", notice)
    if len(versions := {one.version for one in manifests.values()}) > 1:
        log.warning(
            "the sweeps are by different versions of lvemu: %s. %s", ", ".join(sorted(versions)), ACROSS_VERSIONS
        )
    curves = Curves(manifest, groups)
    drawn = list(filter(press.wants, measured)) if press.names else choose_metrics(manifest, groups)
    if notice := partial_times(groups, drawn, "Hollow markers are"):
        log.warning("%s", notice)
    bins = {name: read_bins(folder, manifests[name]) for name, folder in folders.items()}
    return [
        *(path for metric in drawn for path in curves.draw(press, metric)),
        *distributions.draw_for_sweep([bins[one.sweep][one.number] for one in members], press, manifest, groups),
    ]


def _members(folders: Mapping[str, Path], manifests: Mapping[str, Manifest]) -> list[_Member]:
    """Each point once, from the first sweep that has it."""
    varied = varied_in_all(manifests)
    schedulers = [{Path(point.scheduler).name for point in one.points} for one in manifests.values()]
    if SCHEDULER not in varied and all(len(names) == 1 for names in schedulers):
        varied = [*varied, SCHEDULER]
    found: dict[tuple[Label, ...], _Member] = {}
    for name, folder in folders.items():
        manifest, before = manifests[name], len(found)
        keys = point_keys(folder, [point.labels for point in manifest.points])
        for number, group in enumerate(read_groups(folder, manifest)):
            labels = labels_at(group.point, varied)
            member = _Member(name, number, replace(group, point=replace(group.point, labels=labels)), keys[number])
            found.setdefault(tuple(labels.values()), member)
        if len(found) == before:
            raise InputError(
                f"{name} has no point that the sweeps before it lack, such as one with another scheduler. "
                "Report it on its own, or use `lvemu compare`."
            )
        if repeated := len(manifest.points) - (len(found) - before):
            log.warning("points of %s that are left out, as a sweep before it has them: %s.", name, f"{repeated:,}")
    return list(found.values())


def _differences(members: Sequence[_Member]) -> Iterator[str]:
    """A figure shows the varied keys only, so any other in which the sweeps differ has to be said."""
    first = members[0]
    alike = {caption(one.setting): one for one in members if one.sweep == first.sweep}
    found: dict[str, dict[str, None]] = {}
    for member in members:
        if member.sweep != first.sweep:
            other = alike.get(caption(member.setting), first)
            shown = [key for key, label in member.setting.items() if label != other.setting[key]]
            names = other_keys(member.keys, other.keys, but=[*shown, "seed", SCHEDULER])
            found.setdefault(member.sweep, {}).update(dict.fromkeys(names))
    for sweep, keys in found.items():
        if keys:
            yield f"the scenario of {sweep} differs from that of {first.sweep} in {', '.join(keys)}."
