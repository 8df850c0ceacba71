"""What all figures share: panels, legend, note and files. It leaves pyplot, and so the caller's backend, alone."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib import style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D

from emu.results.folder import writing
from launcher.reports.font import use_small_font
from launcher.reports.names import literal, panel_title, title
from launcher.reports.png import encode
from launcher.reports.settled import settle
from launcher.reports.styles import Style
from launcher.sweeps.means import Group

FIGURES = "figures"
_MOST_PANELS = 12
_WIDEST_PANEL_INCHES = 20
_TITLE_LETTERS = 40
"""As many as fit over a panel, or beside it."""
_LOOK: dict[str, Any] = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "grid.color": "0.9",
    "lines.linewidth": 1.2,
    "lines.markersize": 4.5,
    "legend.frameon": False,
    # Publishers refuse the default, Type 3 fonts.
    "pdf.fonttype": 42,
    # In place of a random one, so that the same results give the same files.
    "svg.hashsalt": "lvemu",
}


@contextmanager
def house_style() -> Iterator[None]:
    with style.context(["default", _LOOK]):
        yield


def pages(name: str, panels: list[list[Group]]) -> Iterator[tuple[str, list[list[Group]]]]:
    """The panels in lots that fit one figure, each with the name of its file."""
    for page, first in enumerate(range(0, len(panels), _MOST_PANELS), 1):
        yield f"{name}-{page}" if len(panels) > _MOST_PANELS else name, panels[first : first + _MOST_PANELS]


class Canvas:
    def __init__(
        self,
        panels: int,
        x_title: str,
        y_title: str,
        shared: bool = True,
        size: tuple[float, float] | None = None,
        columns: int = 0,
        wanted_panel_width: float = 0,
    ) -> None:
        columns = columns or (panels if panels <= 3 else 2 if panels == 4 else 3)
        rows = -(-panels // columns)
        panel_width = max(4.2 if panels == 1 else 3.1, min(wanted_panel_width, _WIDEST_PANEL_INCHES))
        self._width, height = size or (0.6 + panel_width * columns, 1 + 2.7 * rows)
        self._figure = Figure(figsize=(self._width, height), dpi=200, layout="constrained")
        self._raster = FigureCanvasAgg(self._figure)
        self.panels: list[Axes] = []
        for index in range(panels):
            first = self.panels[0] if shared and index else None
            axes = self._figure.add_subplot(rows, columns, index + 1, sharex=first, sharey=first)
            axes.set_xlabel(literal(x_title))
            if index % columns == 0:
                axes.set_ylabel(literal(fill(y_title, _TITLE_LETTERS)))
            self.panels.append(axes)

    def name_panels(self, keys: Sequence[str], panels: Sequence[Sequence[Group]]) -> None:
        for axes, groups in zip(self.panels, panels, strict=True):
            lines = panel_title({key: groups[0].point.labels[key] for key in keys}).splitlines()
            axes.set_title(literal("\n".join(fill(line, _TITLE_LETTERS) for line in lines)))

    def legend(self, key: str | None, styles: Sequence[Style], **changes: Any) -> None:
        if key is None:
            return
        handles = [Line2D([], [], **{**look.line(), **changes}) for look in styles]
        fitting = max(1, int(self._width / (0.55 + 0.07 * max(len(look.name) for look in styles))))
        heading = None if title(key) in ("Scheduler", "Case") else literal(title(key))
        legend = self._figure.legend(
            handles, ["x"] * len(handles), loc="outside upper center", ncols=fitting, title=heading, columnspacing=1.2
        )
        # Afterwards, as matplotlib would leave out a name that starts with an underscore.
        for words, look in zip(legend.get_texts(), styles, strict=True):
            words.set_text(literal(look.name))
        self._figure.set_figheight(self._figure.get_figheight() + 0.2 * ((len(styles) - 1) // fitting))

    def key(self, handles: Sequence[Artist]) -> None:
        """A legend in one row, of things that carry their own labels."""
        self._figure.legend(
            handles=handles, loc="outside upper center", ncols=len(handles) or 1, columnspacing=1.2, handlelength=1.4
        )

    def save(self, folder: Path, name: str, note: str) -> list[Path]:
        self._figure.supxlabel(fill(note, int(self._width * 18)), fontsize=7, color="0.3")
        # Once for all files: a figure that keeps its layout engine is drawn twice for each.
        ConstrainedLayoutEngine().execute(self._figure)
        self._figure.set_layout_engine(None)
        stem = re.sub(r"[^\w-]", "-", name)
        png, pdf, svg = (folder / FIGURES / f"{stem}.{suffix}" for suffix in ("png", "pdf", "svg"))
        self._raster.draw()  # type: ignore[no-untyped-call]
        pixels = np.asarray(self._raster.buffer_rgba())  # type: ignore[no-untyped-call]
        settle(self._figure)
        with writing(png.parent):
            png.parent.mkdir(exist_ok=True)
            png.write_bytes(encode(pixels, self._figure.dpi))
            self._figure.savefig(svg, metadata={"Date": None})
            use_small_font(self._figure)
            self._figure.savefig(pdf, metadata={"CreationDate": None})
        return [png, pdf, svg]


def runs_note(sizes: Sequence[int], marks: str) -> str:
    least, most = min(sizes), max(sizes)
    if most == 1:
        return "One run per point, so there are no confidence intervals."
    span = f"{least:,}" if least == most else f"{least:,} to {most:,}"
    return f"Means of {span} runs; {marks} are 95% confidence intervals."
