"""The figures of nodal and end-to-end delay: how often each delay occurs, and the share up to it."""

from collections.abc import Iterator, Sequence
from itertools import product
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from launcher.reports.canvas import Canvas, pages, runs_note
from launcher.reports.layout import for_distributions, panels_of
from launcher.reports.names import title
from launcher.reports.press import Press
from launcher.reports.saved_run import reading, rows
from launcher.reports.shares import Numbers, Shares, shares
from launcher.reports.styles import Style, Styles, style
from launcher.reports.sweep_findings import doubts
from launcher.sweeps.bins import binned
from launcher.sweeps.manifest import Manifest
from launcher.sweeps.means import Group, caveat
from launcher.sweeps.metrics import slots_caveat

_COUNTED = {"nodal_delay": "hops", "delay": "packets"}
_FORMS = {"distribution": False, "cumulative": True}
NAMES = [f"{delay}-{form}" for delay, form in product(_COUNTED, _FORMS)]


def draw_for_sweep(
    binned_runs: Sequence[dict[str, list[Numbers]]], press: Press, manifest: Manifest, groups: Sequence[Group]
) -> Iterator[Path]:
    """`binned_runs` has what `read_bins` gives for each of the groups."""
    layout = for_distributions(manifest)
    styles = Styles(manifest, layout.series)
    bins = dict(zip(map(id, groups), binned_runs, strict=True))
    for delay, (form, cumulative) in product(_COUNTED, _FORMS.items()):
        if not press.wants(f"{delay}-{form}"):
            continue
        for name, panels in pages(f"{delay}-{form}", panels_of(layout, groups)):
            canvas, sizes = _canvas(len(panels), delay, cumulative, press.columns(len(panels))), []
            canvas.name_panels(layout.panels, panels)
            canvas.legend(layout.series, styles.all(), manifest.points)
            for axes, panel in zip(canvas.panels, panels, strict=True):
                for group in panel:
                    if runs := bins[id(group)].get(delay):
                        _draw(axes, shares(runs, cumulative), styles.of(group.point.labels), cumulative)
                        sizes.append(len(runs))
            if sizes:
                shown = [group for panel in panels for group in panel]
                in_slots = slots_caveat(manifest.has_profile, [delay])
                notes = runs_note(sizes, "bands"), caveat(shown), in_slots, doubts(shown, delay)
                yield from _save(canvas, press, name, " ".join(filter(None, notes)))


def draw_for_run(folder: Path, press: Press, note: str) -> Iterator[Path]:
    path = folder / "delays.csv"
    for delay, column in _COUNTED.items():
        with reading(path):
            counts = {int(row["slots"]): int(row[column]) for row in rows(path) if int(row[column])}
        if not counts:
            continue
        bins = np.array(binned(counts), float)
        for form, cumulative in _FORMS.items():
            if not press.wants(f"{delay}-{form}"):
                continue
            canvas = _canvas(1, delay, cumulative)
            _draw(canvas.panels[0], shares([bins], cumulative), style("", 0), cumulative)
            yield from _save(canvas, press, f"{delay}-{form}", note)


def _canvas(panels: int, delay: str, cumulative: bool, columns: int = 0) -> Canvas:
    counted = _COUNTED[delay]
    y_title = f"Cumulative share of {counted}" if cumulative else f"Share of {counted} per slot of delay"
    canvas = Canvas(panels, title(delay), y_title, columns=columns)
    # Linear below 1, as a packet can be sent in the slot of its birth.
    canvas.panels[0].set_xscale("symlog", linthresh=1, linscale=0.3)
    canvas.panels[0].xaxis.set_major_formatter("{x:,.0f}")
    if not cumulative:
        # Linear near zero, where a logarithmic axis would stretch the bands without end.
        canvas.panels[0].set_yscale("symlog", linthresh=0.01)
        canvas.panels[0].yaxis.set_major_formatter("{x:g}")
    return canvas


def _draw(axes: Axes, found: Shares, look: Style, cumulative: bool) -> None:
    # A cumulative share is exact at a bin's last delay. The other is a mean over the bin.
    last = found.edges[1:] - 1
    delays = last if cumulative else (found.edges[:-1] + last) / 2
    axes.plot(delays, found.mean, **look.line(), markevery=0.15, markersize=3.5)
    band = np.clip(found.mean - found.ci95, 0, 1), np.clip(found.mean + found.ci95, 0, 1)
    axes.fill_between(delays, *band, color=look.colour, alpha=0.15, linewidth=0)


def _save(canvas: Canvas, press: Press, name: str, note: str) -> list[Path]:
    canvas.panels[0].set_xlim(0, max(10, canvas.panels[0].get_xlim()[1]))
    canvas.panels[0].set_ylim(bottom=0)
    return canvas.save(press, name, note)
