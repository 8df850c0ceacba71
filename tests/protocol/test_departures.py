from random import Random

import pytest

from emu.protocol.context import Context
from emu.protocol.departures import Departures

HELLO, TIMEOUT, ROUND_TRIP = 10, 50, 2


@pytest.fixture
def departures():
    context = Context(0, (), 10, 5, ROUND_TRIP, ROUND_TRIP, 0, (HELLO, TIMEOUT), None, Random(0), None, moves=True)
    return Departures(context)


def meet(departures, now, node, is_ready=True):
    departures.heard(node, is_new=True)
    assert departures.give_up(now, {node: now}, [], is_ready) == []


def silence_borne(departures, since, node=1):
    """The rounds until a neighbour that is asked in every one is given up."""
    for now in range(since, since + TIMEOUT):
        if departures.give_up(now, {node: since}, [], True) == [node]:
            return now - since
        departures.asked(now, node)
    return None


def test_among_old_neighbours_one_must_also_miss_its_hello(departures):
    meet(departures, 5, node=1, is_ready=False)
    assert silence_borne(departures, 60) == HELLO + 1


def test_after_meeting_a_stranger_two_vain_questions_are_enough_for_a_while(departures):
    meet(departures, 100, node=7)
    assert silence_borne(departures, 120) == 2 * ROUND_TRIP
    assert silence_borne(departures, 100 + 5 * TIMEOUT, node=2) == HELLO + 1


@pytest.mark.parametrize(("back_in", "borne"), [(120, HELLO + 1), (1000, 2 * ROUND_TRIP)])
def test_one_that_was_given_up_is_a_stranger_only_after_long(departures, back_in, borne):
    silence_borne(departures, 100)
    meet(departures, back_in, node=1)
    assert silence_borne(departures, back_in + 1) == borne


def test_an_answer_clears_the_questions(departures):
    meet(departures, 100, node=7)
    for now in range(100, 140):
        departures.asked(now, 1)
        if now % 3 == 0:
            departures.heard(1, is_new=False)
        assert departures.give_up(now, {1: now - now % 3}, [], True) == []
