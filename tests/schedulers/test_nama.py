"""NAMA's elections, against a plain one for each slot."""

from itertools import islice

import pytest

from emu.schedulers.nama import NamaOptions, nama_schedule, priority_bits
from tests.support import run


@pytest.mark.parametrize("period", [64, 100])
def test_the_highest_priority_wins_each_slot(period):
    options, nodes = NamaOptions(period=period, salt=3), [0, 5, 7, 64, 200]
    bits = {node: list(islice(priority_bits(node, options), 60)) for node in nodes}
    schedules = {node: nama_schedule(node, set(nodes) - {node}, options) for node in nodes}
    for slot in range(period):
        winner = max(nodes, key=lambda node: [plane >> slot & 1 for plane in bits[node]])
        assert [node for node in nodes if schedules[node].owns(slot)] == [winner]


def test_rivals_share_the_slots_evenly_and_none_goes_without():
    def shares(nodes, **options):
        return [
            nama_schedule(n, set(range(nodes)) - {n}, NamaOptions(**options)).slots.bit_count() for n in range(nodes)
        ]

    assert shares(8) == pytest.approx([512] * 8, rel=0.15)
    assert shares(64, period=64) == [1] * 64


def test_messages_come_to_the_schedule_of_ideal_control_and_then_stop():
    ideal = run({"scheduler.name": "nama", "control": {"mode": "ideal"}})
    lossy = run({"scheduler.name": "nama", "control.loss": 0.5})
    assert lossy["delay.mean"] == ideal["delay.mean"]
    assert set(lossy["setup.by_type"]) == {"neighbours", "query", "header"}
    assert lossy["control.broadcasts"] == 0
