"""Reservations joined by hand, with no channel between them."""

from emu.protocol.context import Context
from emu.protocol.messages import GRANT, POLL, REJECT, RELEASE, REQUEST
from emu.protocol.reservation import Reservation


def node(number, *neighbours, started=0):
    return Reservation(Context(number, neighbours, 10, 5, 2, 2, started, None, queue=[], random=None, options=None))


def say(sender, now, queue=0, announce=False):
    sender.arbitrate(now, lambda request, asked: asked)
    return (sender.node, now, sender.speak(now, queue, {}, announce))


def test_a_slot_is_held_only_after_every_neighbour_has_granted_it():
    middle, left, right = node(1, 0, 2), node(0, 1), node(2, 1)
    middle.claim(0, queue=4, free=0b11, donors={})
    request = say(middle, 0, queue=4)
    left.hear([request])
    middle.hear([say(left, 1)])
    assert middle.own.held == 0
    repeat = say(middle, 2, queue=4)
    assert repeat[2][REQUEST][-1] == (2,)
    right.hear([repeat])
    middle.hear([say(right, 3)])
    assert middle.own.held == 0b11


def test_the_common_neighbour_grants_a_slot_to_the_more_loaded_of_two():
    left, middle, right = node(0, 1), node(1, 0, 2), node(2, 1)
    left.claim(0, queue=2, free=1, donors={})
    right.claim(0, queue=9, free=1, donors={})
    middle.hear([say(left, 0, queue=2), say(right, 0, queue=9)])
    verdicts = say(middle, 1)
    assert verdicts[2] == {GRANT: ((2, 1, 1),), REJECT: ((0, 1, 1),)}
    left.hear([verdicts])
    right.hear([verdicts])
    assert (left.own.held, left.own.pending, right.own.held) == (0, 0, 1)


def test_an_old_grant_does_not_fit_a_new_claim():
    claimant, arbiter = node(0, 1), node(1, 0)
    claimant.claim(0, queue=1, free=1, donors={})
    arbiter.hear([say(claimant, 0, queue=1)])
    late = say(arbiter, 1)
    claimant.own.drop(1)
    claimant.claim(4, queue=1, free=1, donors={})
    claimant.hear([late])
    assert claimant.own.held == 0


def test_an_overtaken_release_does_not_free_a_slot():
    claimant, arbiter = node(0, 1), node(1, 0, 2)
    release = say(claimant, 0, announce=True)
    assert RELEASE in release[2]
    claimant.claim(1, queue=1, free=1, donors={})
    arbiter.hear([say(claimant, 1, queue=1)])
    say(arbiter, 2)
    arbiter.hear([release])
    assert arbiter.arbiter.bound == {0: 1}


def test_a_donor_lets_go_before_its_grant_is_heard():
    donor, taker = node(0, 1), node(1, 0)
    donor.own.held = 0b111
    taker.hear([say(donor, 0, queue=1, announce=True)])
    taker.claim(1, queue=9, free=0, donors={0: 0b011})
    donor.hear([say(taker, 1, queue=9)])
    grant = say(donor, 2, queue=1)
    assert (donor.own.held, taker.own.held) == (0b100, 0)
    taker.hear([grant])
    assert taker.own.held == 0b011


def test_with_few_arbiters_all_that_rely_on_the_claimant_are_asked_and_not_only_the_donor():
    middle, holder, other = node(1, 0, 2, started=50), node(0, 1), node(2, 1)
    holder.own.held = 1
    other.claim(50, queue=1, free=1, donors={})
    middle.hear([say(holder, 50, queue=1, announce=True), say(other, 50, queue=1)])
    middle.claim(51, queue=9, free=0, donors={2: 1}, arbiters=[])
    assert middle.own.owed == {0: 1, 2: 1}


def test_a_restarted_arbiter_grants_nothing_until_it_has_heard_what_its_neighbours_hold():
    left, middle, right = node(0, 1), node(1, 0, 2, started=50), node(2, 1)
    long_delayed = say(left, 40, announce=True)
    left.own.held = 0b01
    right.claim(50, queue=2, free=0b11, donors={})
    middle.hear([long_delayed, say(right, 50, queue=2)])
    poll = say(middle, 51)
    assert poll[2] == {POLL: (0,)}
    left.hear([poll])
    middle.hear([say(left, 52, queue=1)])
    assert say(middle, 53)[2] == {GRANT: ((2, 3, 0b10),), REJECT: ((2, 3, 0b01),)}
