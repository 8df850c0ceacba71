from itertools import product

import numpy as np
import pytest

import launcher
from launcher.reports.canvas import Canvas, house_style
from launcher.reports.curves import Curves
from launcher.reports.layout import Layout, for_means
from launcher.reports.names import title
from launcher.reports.press import Press
from launcher.reports.shares import shares
from launcher.reports.styles import Styles
from launcher.sweeps.bins import binned
from launcher.sweeps.manifest import Manifest, Point
from launcher.sweeps.means import Estimate, Group
from tests.support import run, table
from tests.sweeps.support import TINY

DISTRIBUTIONS = {f"{delay}-{form}" for delay in ("delay", "nodal_delay") for form in ("distribution", "cumulative")}


def manifest(vary, x=None):
    choices = [dict(zip(vary, values, strict=True)) for values in product(*vary.values())]
    points = [Point(labels, labels.get("scheduler", "local-voting"), "burst", True) for labels in choices]
    return Manifest("", "", "", 1, 3, x, None, points)


def figures(folder, suffix):
    return {path.stem for path in (folder / "figures").glob(f"*.{suffix}")}


@pytest.mark.parametrize(
    ("vary", "x", "layout"),
    [
        ({}, None, Layout(None, None, [])),
        ({"scheduler": ["lqf", "lyui"], "a": [1]}, None, Layout("scheduler", None, [])),
        ({"a": [1, 2], "b": [1, 2, 3], "scheduler": ["lqf", "lyui"]}, None, Layout("b", "scheduler", ["a"])),
        ({"a": [1, 2], "b": [1, 2, 3]}, "a", Layout("a", "b", [])),
        ({"scheduler": ["lqf", "lyui", "drand"], "mode": ["p", "q"]}, None, Layout("mode", "scheduler", [])),
    ],
)
def test_varied_keys_find_their_places(vary, x, layout):
    assert for_means(manifest(vary, x)) == layout


def test_a_scheduler_looks_the_same_in_every_sweep():
    few, many = (Styles(manifest({"scheduler": names}), "scheduler") for names in (["lyui"], ["lqf", "x.py:X", "lyui"]))
    assert few.of({"scheduler": "lyui"}) == many.of({"scheduler": "lyui"})
    assert len({look.colour for look in many.all()}) == 3


def test_a_figure_shows_the_means_and_intervals_in_order():
    sweep = manifest({"traffic.arrival_rate": [0.1, 0.001]})
    groups = [
        Group(
            point,
            {"ok": 2, "unfinished": unfinished, "failed": 0},
            {"delay.mean": Estimate(2, mean, 3, bool(unfinished))},
        )
        for point, mean, unfinished in zip(sweep.points, (900, 10), (1, 0), strict=True)
    ]
    (axes,) = Curves(sweep, groups).canvas([groups], "delay.mean").panels
    assert axes.lines[0].get_xydata().tolist() == [[0.001, 10], [0.1, 900]]
    assert [bar[2][0].get_segments()[0][:, 1].tolist() for bar in axes.containers] == [[7, 13], [897, 903]]
    assert [bar[0].get_markerfacecolor() == "white" for bar in axes.containers] == [False, True]
    assert (axes.get_xscale(), axes.get_yscale(), axes.get_ylabel()) == ("log", "log", "Mean end-to-end delay (slots)")


def test_a_short_logarithmic_axis_has_few_plain_numbers(tmp_path):
    sweep, counts = manifest({"a": [1, 2]}), {"ok": 2, "unfinished": 0, "failed": 0}
    means = ({"delay.mean": Estimate(2, mean, 1)} for mean in (173, 5647))
    groups = [Group(point, counts, next(means)) for point in sweep.points]
    (axes,) = Curves(sweep, groups).canvas([groups], "delay.mean").panels
    low, high = axes.get_ylim()
    shown = [one.get_text() for one in axes.get_yticklabels(which="both") if low <= one.get_position()[1] <= high]
    assert list(filter(None, shown)) == ["200", "500", "1,000", "2,000", "5,000"]


def test_long_titles_stay_over_their_panels(tmp_path):
    sweep = manifest({"topology": [f"kind=square nodes={nodes} range=10 " + "and=more " * 9 for nodes in (20, 50)]})
    with house_style():
        canvas = Canvas(2, "x", "y")
        canvas.name_panels(["topology"], [[Group(point, {}, {})] for point in sweep.points])
        canvas.save(Press(tmp_path), "titles", "")
    left, right = (axes.title.get_window_extent() for axes in canvas.panels)
    assert 0 < left.x0 < left.x1 < right.x0 < right.x1 < canvas.panels[0].figure.bbox.x1


def test_a_long_label_stays_beside_its_panel(tmp_path):
    with house_style():
        canvas = Canvas(1, "x", title("paper.throughput.max"))
        canvas.save(Press(tmp_path), "label", "")
    label, panel = canvas.panels[0].yaxis.label.get_window_extent(), canvas.panels[0].get_window_extent()
    assert panel.y0 <= label.y0 < label.y1 <= panel.y1


def test_a_time_in_milliseconds_is_not_labelled_as_slots():
    assert title("delivery_time.mean_ms") == "Mean delivery time (ms)"
    assert title("paper.delay.mean") == "Mean end-to-end delay (slots), as in the paper"


def test_each_run_weighs_the_same_in_a_distribution():
    runs = [np.array(binned(counts), float) for counts in ({0: 1, 1: 1}, {1: 50, 33: 50})]
    assert shares(runs, cumulative=True).mean[[0, 1, -1]].tolist() == [0.25, 0.75, 1]
    each = shares(runs, cumulative=False)
    assert each.mean @ np.diff(each.edges) == 1
    assert each.ci95[0] == pytest.approx(12.7062 * 0.25, abs=1e-4)


def test_the_report_of_a_sweep(lvemu, tmp_path):
    cases = [{"name": r"$\nonsense{$"}, {"name": "_short", "run.max_slots": 5}]
    sweep = {"runs": 2, "vary": {"case": cases}, "metrics": ["delay.p99", "delay.meen"]}
    launcher.sweep("line", jobs=1, out=tmp_path / "out", settings={**TINY, "radio.profile": "none", "sweep": sweep})
    done = lvemu("report", "out")
    assert done.returncode == 0, done.stderr
    means = {"packets-delivered_share", "goodput-kbps", "delay-p99"}
    assert figures(tmp_path / "out", "png") == figures(tmp_path / "out", "pdf") == means | DISTRIBUTIONS
    assert "2 unfinished" in done.stderr
    assert "Did you mean delay.mean" in done.stderr
    assert {row["n"] for row in table(tmp_path / "out/means.csv") if row["metric"] == "delay.p99"} == {"2", "0"}


def test_the_report_of_a_run(lvemu, tmp_path):
    run(TINY, out=tmp_path / "out")
    assert lvemu("report", "out").returncode == 0
    others = {"network", "convergence", "overhead-by-type", "overhead-over-time", "propagation", "handshake"}
    assert figures(tmp_path / "out", "png") == figures(tmp_path / "out", "pdf") == DISTRIBUTIONS | others
    assert (tmp_path / "out/report.html").is_file()


def test_another_folder_is_refused(lvemu):
    done = lvemu("report", ".")
    assert done.returncode == 2
    assert "a run or a sweep" in done.stderr


@pytest.mark.parametrize(("cases", "panels"), [(8, 1), (14, 1), (35, 1), (8, 3), (10, 3), (20, 4)])
def test_the_names_of_many_cases_do_not_overlap(tmp_path, cases, panels):
    sweep = manifest({"case": [f"control loss: scheduler {case}" for case in range(cases)]})
    counts, means = {"ok": 2, "unfinished": 0, "failed": 0}, {"delay.mean": Estimate(2, 10, 3)}
    groups = [Group(point, counts, means) for point in sweep.points]
    with house_style():
        canvas = Curves(sweep, groups).canvas([groups] * panels, "delay.mean")
        canvas.save(Press(tmp_path), "cases", "")
    for axes in canvas.panels:
        name = axes.get_xticklabels()[0]
        apart = axes.get_window_extent().width / cases * np.sin(np.radians(name.get_rotation()))
        assert apart * 72 / axes.figure.dpi >= name.get_fontsize()


def test_a_figure_stays_small_enough_to_draw():
    assert Canvas(3, "x", "y", wanted_panel_width=1000).panels[0].figure.bbox.width < 2**14
