"""Makes a figure that has been drawn once cheaper to draw again, as PDF and SVG.

An axis would find and measure its ticks anew for each file, and each line costs as much as many points on one.
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axis import Axis, Tick
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from numpy.typing import ArrayLike, NDArray

_GAP = np.full((1, 2), np.nan)
_TOLERANCE = 1e-10
"""Matplotlib draws a tick that is off its axis by up to this share of the length."""


def settle(figure: Figure) -> None:
    """Call it straight after drawing. Later changes to limits or ticks do not show."""
    for axes in figure.axes:
        for axis in axes.xaxis, axes.yaxis:
            if axes.axison and axis.get_visible():
                axes.add_artist(_SettledAxis(axis))
                axis.set_visible(False)
        for lines in axes.collections:
            if isinstance(lines, LineCollection) and _can_be_joined(lines):
                lines.set_segments([_joined(path.vertices for path in lines.get_paths())])


class _SettledAxis(Artist):
    """Stands in for an axis, and only draws its parts."""

    def __init__(self, axis: Axis) -> None:
        super().__init__()
        self.set_zorder(axis.get_zorder())
        titles, page = [axis.label, axis.get_offset_text()], axis.axes.figure.transFigure
        for title in titles:
            # Its place is in pixels, which differ between formats.
            title.set(position=(title.get_transform() - page).transform(title.get_position()), transform=page)
        major, minor = (in_view(axis, ticks) for ticks in (axis.get_major_ticks(), axis.get_minor_ticks()))
        self._parts = [part for part in (*_parts(major), *_parts(minor), *titles) if part.get_visible()]

    def get_children(self) -> list[Artist]:
        return self._parts

    def draw(self, renderer: RendererBase) -> None:
        for part in self._parts:
            part.draw(renderer)


def in_view(axis: Axis, ticks: Sequence[Tick]) -> list[Tick]:
    low, high, *places = axis.get_transform().transform([*axis.get_view_interval(), *map(Tick.get_loc, ticks)])
    reach = abs(high - low) * (0.5 + _TOLERANCE)
    return [tick for tick, place in zip(ticks, places, strict=True) if abs(place - (low + high) / 2) <= reach]


def _parts(ticks: Sequence[Tick]) -> Iterator[Artist]:
    """Of ticks whose lines look alike."""
    for lines in zip(*((tick.gridline, tick.tick1line, tick.tick2line) for tick in ticks), strict=True):
        lines[0].set_data(_joined(line.get_xydata() for line in lines).T)
        yield lines[0]
    for tick in ticks:
        yield from (tick.label1, tick.label2)


def _can_be_joined(lines: LineCollection) -> bool:
    """They must look alike, and be opaque: a line does not get darker where it crosses itself."""
    colours = np.asarray(lines.get_edgecolor())
    alike = len(colours) == np.size(lines.get_linewidth()) == len(lines.get_linestyle()) == 1
    return bool(alike and colours[0, 3] == 1 and lines.get_paths() and not lines.get_rasterized())


def _joined(lines: Iterable[ArrayLike]) -> NDArray[np.float64]:
    """As one line with gaps."""
    return np.concatenate([part for line in lines for part in (line, _GAP)])
