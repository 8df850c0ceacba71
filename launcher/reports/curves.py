"""The figure of one metric: its means and their intervals against a varied key."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import nan
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, NullLocator

from launcher.reports.canvas import Canvas, pages, runs_note
from launcher.reports.fit import SLANT
from launcher.reports.layout import for_means, is_numeric, panels_of
from launcher.reports.names import literal, title, value_name
from launcher.reports.press import Press
from launcher.reports.styles import Style, Styles
from launcher.reports.sweep_findings import doubts, unmeasured
from launcher.sweeps.labels import Label
from launcher.sweeps.manifest import Manifest
from launcher.sweeps.means import Group, caveat, starvation
from launcher.sweeps.metrics import is_fairness, slots_caveat

_LOG_X_SPAN, _LOG_Y_SPAN = 100, 20
_DECADES_SPAN = 300
"""Over less, the powers of ten alone are too few to read an axis by."""
_LEVEL_LETTERS = 36
"""As many as fit side by side under a panel. Names that have more between them are slanted."""
_TICK_LETTERS = 18
"""As many as fit under the narrowest panel."""
_NAME_INCHES, _LETTER_INCHES = 0.27, 0.065
"""What a slanted name needs along the axis, and how far each letter of the first reaches to the left of it."""


def spans(values: Sequence[float], ratio: float) -> bool:
    return min(values) > 0 and max(values) >= ratio * min(values)


class Curves:
    def __init__(self, manifest: Manifest, groups: Sequence[Group]) -> None:
        self._layout = layout = for_means(manifest)
        self._panels = panels_of(layout, groups)
        self._values: list[Label] = manifest.values(layout.x) if layout.x else [""]
        self._numeric = is_numeric(self._values) and len(self._values) > 1
        self._names = [] if self._numeric else [literal(value_name(layout.x or "", value)) for value in self._values]
        self._slanted = sum(map(len, self._names)) > _LEVEL_LETTERS
        # With nothing else to tell apart, each category gets the look that it would have as a series.
        self._styles = Styles(manifest, layout.series or (None if self._numeric else layout.x))

    def draw(self, press: Press, metric: str) -> Iterator[Path]:
        for name, panels in pages(metric, self._panels):
            groups = [group for panel in panels for group in panel]
            if any(metric in group.means for group in groups):
                canvas = self.canvas(panels, metric, press.columns(len(panels)))
                yield from canvas.save(press, name, _note(groups, metric))

    def canvas(self, panels: list[list[Group]], metric: str, columns: int = 0) -> Canvas:
        layout, points = self._layout, [group.point for panel in panels for group in panel]
        room = _NAME_INCHES * len(self._names) + _LETTER_INCHES * len(self._names[0]) if self._slanted else 0
        canvas = Canvas(
            len(panels), title(layout.x or "", points), title(metric), columns=columns, wanted_panel_width=room
        )
        canvas.name_panels(layout.panels, panels)
        canvas.legend(layout.series, self._styles.all(), points, **({} if self._numeric else {"linestyle": "none"}))
        means = [group.means[metric].mean for panel in panels for group in panel if metric in group.means]
        logarithmic = spans(means, _LOG_Y_SPAN)
        for axes, groups in zip(canvas.panels, panels, strict=True):
            for look in self._styles.all():
                series = [group for group in groups if self._styles.of(group.point.labels) is look]
                self._draw_series(axes, sorted(series, key=self._place), metric, look)
            if not any(metric in group.means for group in groups):
                axes.text(0.5, 0.5, "No run here has this figure", ha="center", transform=axes.transAxes)
            self._mark_x(axes)
        # After the bars, as matplotlib 3.8 takes the logarithm of their ends twice on such an axis.
        if logarithmic:
            _make_logarithmic(canvas.panels[0], is_short=not spans(means, _DECADES_SPAN))
        if is_fairness(metric) and not logarithmic:
            canvas.panels[0].set_ylim(max(0, canvas.panels[0].get_ylim()[0]), 1.02)
        elif metric == "packets.delivered_share" and not logarithmic:
            canvas.panels[0].set_ylim(0, 1.04)
        elif not logarithmic and min(means) >= 0:
            # Counts that are 0 throughout would get an axis of hundredths.
            canvas.panels[0].set_ylim(0, None if any(means) else 1)
        return canvas

    def _place(self, group: Group) -> float:
        label = group.point.labels[self._layout.x] if self._layout.x else ""
        if self._numeric:
            return float(label)
        if not self._layout.series:
            return self._values.index(label)
        looks = self._styles.all()
        beside = (looks.index(self._styles.of(group.point.labels)) + 0.5) / len(looks) - 0.5
        return self._values.index(label) + 0.6 * beside

    def _draw_series(self, axes: Axes, groups: list[Group], metric: str, look: Style) -> None:
        if self._numeric:
            # A point with no mean breaks the line.
            means = [group.means[metric].mean if metric in group.means else nan for group in groups]
            axes.plot(list(map(self._place, groups)), means, color=look.colour, linestyle=look.dashes)
        for group in groups:
            if found := group.means.get(metric):
                axes.errorbar(
                    self._place(group),
                    found.mean,
                    found.ci95,
                    color=look.colour,
                    marker=look.marker,
                    markerfacecolor="white" if found.partial or group.counts["failed"] else look.colour,
                    capsize=2,
                    elinewidth=0.8,
                    clip_on=bool(found.mean),
                )

    def _mark_x(self, axes: Axes) -> None:
        if not self._numeric:
            names = self._names
            axes.set_xticks(range(len(names)), names)
            axes.set_xlim(-0.5, len(names) - 0.5)
            axes.grid(visible=False, axis="x")
            if self._slanted:
                axes.set_xticklabels(names, **SLANT)
            return
        places = list(map(float, self._values))
        if spans(places, _LOG_X_SPAN):
            axes.set_xscale("log")
            axes.xaxis.set_minor_locator(NullLocator())
        elif _stand_apart(places):
            axes.set_xticks(places, [f"{place:,.10g}" for place in places])
        elif all(type(value) is int for value in self._values):
            axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
        # So that a value at which no run has a mean shows as a gap.
        axes.update_datalim([(place, 1) for place in places], updatey=False)


def _stand_apart(places: Sequence[float]) -> bool:
    """Whether each can have a tick of its own, with room for its digits."""
    ordered, letters = sorted(places), max(len(f"{place:,.10g}") for place in places) + 1
    return min(b - a for a, b in pairwise(ordered)) * _TICK_LETTERS >= (ordered[-1] - ordered[0]) * letters


def _make_logarithmic(axes: Axes, is_short: bool) -> None:
    """The y axis, which all panels share."""
    axes.set_yscale("log")
    if is_short:
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5), numticks=20))
        axes.yaxis.set_major_formatter("{x:,.10g}")
        axes.yaxis.set_minor_formatter(NullFormatter())


def _note(groups: Sequence[Group], metric: str) -> str:
    sizes = [group.means[metric].n for group in groups if metric in group.means]
    hollow = "A hollow marker or a gap shows failed runs." * any(group.counts["failed"] for group in groups)
    starved = starvation(groups) if is_fairness(metric) else ""
    in_slots = slots_caveat(any(group.point.profile != "none" for group in groups), [metric])
    notes = runs_note(sizes, "bars"), caveat(groups), hollow, starved, unmeasured(groups, metric), in_slots
    return " ".join(filter(None, [*notes, doubts(groups, metric, "Hollow markers are")]))
