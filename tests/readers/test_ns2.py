"""ns-2's Tcl, of which only plain movement is understood."""

import pytest

from emu.limits import MAX_SECONDS
from tests.readers.movements import NS2, places_of, replay, tracks_of
from tests.readers.samples import refusal

STILL = "$node_(0) set X_ 0\n$node_(1) set X_ 5\n"
NORTH = '$ns_ at 0 "$node_(0) setdest 0 10 1"\n'


def test_a_new_move_interrupts_the_last_and_the_last_runs_on(tmp_path):
    listing = replay(tmp_path, NS2)
    assert tracks_of(listing) == {"0": [(0, (0, 0)), (1, (0, 0)), (6, (0, 5)), (21, (0, -10))], "1": [(0, (3.5, 0))]}
    assert (listing.course.start_seconds, listing.course.end_seconds) == (0, 6)
    assert not any(listing.left_out.values())


@pytest.mark.parametrize(
    ("more", "fixes"),
    [
        ('$ns_ at 4 "$node_(0) setdest 99 99 0"', [(4, (0, 4))]),
        ('$ns_ at 12 "$node_(0) setdest 3 14 5"', [(10, (0, 10)), (12, (0, 10)), (13, (3, 14))]),
        ('$ns_ at 10 "$node_(0) setdest 3 14 5"', [(10, (0, 10)), (11, (3, 14))]),
        ('$ns_ at 0 "$node_(0) setdest 2 0 1"', [(2, (2, 0))]),
        ('$ns_ at 4 "$node_(0) set X_ 7"', [(4, (0, 4)), (4, (7, 4))]),
        ('$ns_ at 4 "$node_(0) set X_ 7; $node_(0) set Y_ 8"', [(4, (0, 4)), (4, (7, 8))]),
        ("$ns at 4 {$node(0) set X_ 7} ;# a jump", [(4, (0, 4)), (4, (7, 4))]),
        ('$ns_ at 4 \\\n "\\$node_(0) set X_ 7"', [(4, (0, 4)), (4, (7, 4))]),
        ('# $ns_ at 4 "$node_(0) set X_ 7"', [(10, (0, 10))]),
    ],
    ids=["pause", "wait", "on arrival", "same time", "jump", "two axes", "braces", "two lines", "comment"],
)
def test_what_follows_a_move(more, fixes, tmp_path):
    assert tracks_of(replay(tmp_path, STILL + NORTH + more))["0"] == [(0, (0, 0)), *fixes]


def test_heights(tmp_path):
    moves = '$ns_ at 0 "$node_(0) setdest 2 3 6 7"\n$ns_ at 1 "$node_(0) setdest 5 7 1"'
    tracks = tracks_of(replay(tmp_path, STILL + moves))
    assert tracks == {"0": [(0, (0, 0, 0)), (1, (2, 3, 6)), (6, (5, 7, 6))], "1": [(0, (5, 0, 0))]}


def test_a_place_with_no_time_is_the_first_wherever_it_stands(tmp_path):
    assert tracks_of(replay(tmp_path, STILL + NORTH + "$node_(0) set Y_ 8"))["0"] == [(0, (0, 8)), (2, (0, 10))]


def test_a_leg_that_outlasts_the_limit_keeps_its_speed(tmp_path):
    *_, last = tracks_of(replay(tmp_path, STILL + NORTH.replace("10 1", "10 1e-10")))["0"]
    assert last == (MAX_SECONDS, (0, pytest.approx(1)))


def test_nodes_are_in_the_order_of_their_numbers_and_may_never_move(tmp_path):
    listing = replay(tmp_path, "$node_(10) set X_ 1\n$node_(9) set Y_ 0.1234567890123456\n")
    assert list(places_of(listing).items()) == [("9", (0, 0.1234567890123456)), ("10", (1, 0))]
    assert listing.course is None


def test_commands_that_cannot_move_a_node_are_counted(tmp_path):
    more = 'set god_ [God instance]\n$node_(0) random-motion 0\n$ns_ at 9 "$g(0) start"; # id: a\nputs "done"\n'
    listing = replay(tmp_path, NS2 + more)
    assert listing.course == replay(tmp_path, NS2).course
    assert listing.left_out == {"commands that move no node": 4}


@pytest.mark.parametrize(
    "line",
    [
        "$node_($i) set X_ 5",
        "$node_(0) set X_ [expr 2 + 3]",
        "$n0 set Y_ 5",
        '$ns_ at $t "$node_(0) setdest 1 2 3"',
        '$ns_ at $t "wander"',
        '$ns_ at 1 "$node_(0) setdest $x 2 3"',
        '$ns_ at 1 "$node_(0) setdest 1 2"',
        '$ns_ at 1 "$node_(0) setdset 1 2 3"',
        '$ns_ at 1 "$node_(0) setdest 1 2 3',
        '$ns_ at 1 "wander"',
        "$node_(0) random-motion 1",
        "$god_ set-dist 0 1 1; $node_($i) set X_ 5",
        "if {0} {",
        "source more.tcl",
    ],
)
def test_what_could_move_a_node_is_never_skipped(line, tmp_path):
    message = refusal(replay, tmp_path, STILL + line)
    assert "line 3: " in message
    assert "Tcl is not evaluated" in message
