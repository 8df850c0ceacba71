import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from launcher.reports.canvas import house_style
from launcher.reports.settled import settle

CROSS = [[(0.1, 0.1), (0.9, 0.8)], [(0.1, 0.9), (0.9, 0.2)]]
CASES = {
    "plain": lambda axes: None,
    "minor ticks": lambda axes: axes.set(yscale="log", ylim=(0.3, 2000)),
    "upside down": lambda axes: axes.set_ylim(3.5, -0.5),
    "ticks out of view": lambda axes: axes.set(xticks=[0, 1, 10, 100], xlim=(0, 10)),
    "no ticks": lambda axes: axes.set_xticks([]),
    "no axes": lambda axes: axes.set_axis_off(),
    "a common factor": lambda axes: axes.set(xlim=(0, 3e9), ylim=(0, 2e-8)),
    "labels on top": lambda axes: axes.tick_params(length=0, labeltop=True, labelbottom=False),
    "a colour bar": lambda axes: axes.figure.colorbar(axes.scatter([0, 1], [0, 1], c=[1, 2]), label="c"),
    "lines alike": lambda axes: axes.add_collection(LineCollection(CROSS, colors="red")),
    "no lines": lambda axes: axes.add_collection(LineCollection([])),
    "two colours": lambda axes: axes.add_collection(LineCollection(CROSS, colors=["red", "blue"])),
    "two widths": lambda axes: axes.add_collection(LineCollection(CROSS, linewidths=[1, 5])),
    "translucent": lambda axes: axes.add_collection(LineCollection(CROSS, colors="black", alpha=0.5, linewidths=9)),
}


def pixels(figure, dpi):
    figure.set_dpi(dpi)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.array(canvas.buffer_rgba(), dtype=int)


@pytest.fixture
def axes():
    with house_style():
        yield Figure(figsize=(4, 3)).add_axes((0.2, 0.2, 0.6, 0.6), xlabel="x", ylabel="y")


@pytest.mark.parametrize("case", CASES)
def test_a_settled_figure_looks_the_same(axes, case):
    CASES[case](axes)
    before = pixels(axes.figure, 100)
    settle(axes.figure)
    # Where joined lines cross, a few pixels at their edges are blended differently.
    assert np.count_nonzero(np.abs(pixels(axes.figure, 100) - before).max(axis=2) > 20) <= 8


def test_titles_keep_their_places_at_another_resolution(axes):
    def places():
        return np.array([axis.label.get_window_extent().p0 / axes.figure.dpi for axis in (axes.xaxis, axes.yaxis)])

    pixels(axes.figure, 200)
    inches = places()
    settle(axes.figure)
    pixels(axes.figure, 72)
    assert places() == pytest.approx(inches, abs=0.03)
