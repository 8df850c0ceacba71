"""What the reports say of movement, and where they put moving nodes."""

from math import isnan

import numpy as np
import pytest

from emu.scenario.tables import Mobility
from launcher.reports import sweep_findings
from launcher.reports.curves import Curves
from launcher.reports.names import title
from launcher.reports.replay import replay
from launcher.reports.run_findings import findings
from launcher.reports.saved_run import SavedRun
from launcher.sweeps.manifest import Manifest, Point
from launcher.sweeps.means import Estimate, Group
from launcher.wording import number
from tests.support import run

MOVING = {"mobility.kind": "waypoint", "mobility.speed_max": 8, "scheduler.name": "drand", "run.max_slots": 300}


def saved(folder, settings=None):
    run({**MOVING, **(settings or {})}, out=folder)
    return SavedRun(folder)


def told(saved_run):
    found = findings(saved_run.summary, saved_run.recorded.ideal, saved_run.setting)
    return {one.topic: f"{one.headline}: {one.words}" for one in found}


def test_each_figure_of_movement_is_in_its_own_sentence(tmp_path):
    one = saved(tmp_path, {"mobility.speed_min": 2, "mobility.pause_seconds": 0.5, "mobility.stop_seconds": 2})
    one.summary["mobility"] |= {
        "new_neighbours": 40,
        "unsafe_neighbours": 10,
        "unsafe_share": 0.25,
        "still_unsafe": 3,
        "safe_after_ms": {"mean": 21, "p50": 22, "p99": 23, "max": 24},
        "conflicts": {"count": 15, "repaired": 8, "parted": 5, "open": 2},
        "conflict_ms": {"mean": 31, "p50": 32, "p99": 33, "max": 34},
        "lost_to_conflicts": {"transmissions": 7, "packets": 3},
        "lost_to_broken_links": {"transmissions": 9, "packets": 4},
    }
    words = told(one)
    expected = {
        "Movement": [
            f"{number(one.summary['mobility']['link_changes'])} link changes: ",
            "at 2 to 8 length units a second, and paused for 0.5 s at each. Movement stopped after 2 s.",
        ],
        "Conflicts": [
            "common slot 15 times. Repaired by a change of schedule: 8.",
            "went down: 5. Still open at the end: 2.",
            "lasted 31 ms on average, with a median of 32 ms, and 34 ms at most",
        ],
        "From a new neighbour to a safe schedule": [
            "21 ms: Of 40 links that came up, 10 (25%) brought a conflict",
            "median of 22 ms, and 24 ms at most. That leaves out 3 links with a conflict still open at the end",
        ],
        "Lost to conflicts": ["7 transmissions: ", ", 7 collided while", "failed so: 3 packets"],
        "Lost to broken links": ["9 transmissions: ", ", 9 found the receiver", "failed so: 4 packets"],
        "Propagation": ["no fixed two hops"],
    }
    assert [part for topic, parts in expected.items() for part in parts if part not in words[topic]] == []


def test_a_conflict_whose_slot_never_came_round_is_not_denied(tmp_path):
    one = saved(tmp_path)
    one.summary |= {"conflicts": 0, "last_conflict_frame": None}
    words = told(one)["Conflicts"]
    assert words.startswith(f"{one.summary['mobility']['conflicts']['count']}: Two nodes")
    assert words.endswith("No shared slot came round while its conflict lasted.")


def test_nodes_of_speed_0_stand_still(tmp_path):
    words = told(saved(tmp_path, {"mobility.speed_max": 0}))
    assert words["Movement"].startswith("0 link changes: The nodes stood still")
    assert words["From a new neighbour to a safe schedule"].startswith("no new neighbour")


@pytest.mark.parametrize("settings", [{}, {"topology.kind": "line"}, {"mobility.height": 10}])
def test_one_projection_holds_for_the_whole_run(tmp_path, settings):
    recorded = saved(tmp_path, settings).recorded
    placement, replayed = replay(recorded)
    nodes, drawn = zip(*(move for frame in replayed["frames"] for move in frame[5]), strict=True)
    true = np.array([at for frame in recorded.frames for _, at in frame[5]])
    assert np.all((np.array(drawn) >= 0) & (np.array(drawn) <= replayed["extent"]))
    if true.shape[1] == 1:
        true = np.column_stack([true, placement.points[list(nodes), 1] / placement.unit])
    elif true.shape[1] == 3:
        true = true[:, :2] + true[:, 2:] * [0.35, 0.25]
    assert np.ptp(drawn - true * placement.unit, axis=0).max() < 2e-4


def test_every_key_of_movement_has_a_name():
    def keys(prefix, value):
        if not isinstance(value, dict):
            return [prefix]
        return [key for name, inner in value.items() for key in keys(f"{prefix}.{name}", inner)]

    found = keys("mobility", {**Mobility().model_dump(), **run(MOVING).summary["mobility"]})
    titles = [title(key) for key in [*found, "packets.delivered_share", "drops.left"]]
    assert [words for words in titles if "." in words or "_" in words] == []
    assert len(set(titles)) == len(titles)


def test_a_sweep_over_speed_has_gaps_for_missing_times_and_favours_delivery():
    time, share = "mobility.conflict_ms.mean", "packets.delivered_share"
    groups = [
        Group(
            Point({"mobility.speed_max": speed, "scheduler.name": name}, name, "burst", False),
            {"ok": 3, "unfinished": 0, "failed": 0, "missing": 0},
            {share: Estimate(3, delivered, 0.01), **({time: Estimate(2, 50, 1)} if speed else {})},
        )
        for name, delivered in (("drand", 0.5), ("nama", 0.9))
        for speed in (0, 0.1, 20)
    ]
    manifest = Manifest("", "", "", 1, 3, None, None, [group.point for group in groups])
    timed, delivered = sweep_findings.findings(manifest, groups, [time, share])
    assert timed.words.endswith("Left out, as they had no such time: 10 runs.")
    assert "highest for NAMA in 3 of 3 settings" in delivered.words
    (axes,) = Curves(manifest, groups).canvas([groups], time).panels
    assert (axes.get_xscale(), axes.get_xlabel()) == ("linear", "Top speed (length units/s)")
    assert axes.get_xlim()[0] < 0
    assert list(map(isnan, axes.lines[0].get_ydata())) == [True, False, False]
