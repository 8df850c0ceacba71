"""Safe, live, conserving and repeatable: for every scheduler, on random graphs and hostile channels."""

import tempfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import launcher
from emu.schedulers import registry
from tests import drawn
from tests.bare import bare
from tests.support import MISFITS, flows, graph, row_of, run

DISTRIBUTED = [name for name in registry.names() if not registry.find(name).centralised]


@st.composite
def connected_graphs(draw):
    nodes = draw(st.integers(2, 11))
    tree = [(draw(st.integers(0, node - 1)), node) for node in range(1, nodes)]
    pairs = [(a, b) for b in range(nodes) for a in range(b)]
    return sorted({*tree, *draw(st.lists(st.sampled_from(pairs), max_size=2 * nodes))})


HOSTILE_CONTROL = st.fixed_dictionaries(
    {
        "loss": st.sampled_from([0.0, 0.1, 0.3, 0.6]),
        "delay_ms": st.sampled_from([0, 3, 120, 400]),
        "jitter_ms": st.sampled_from([0, 5, 300]),
        "rounds": st.sampled_from([5, 1, 2, 3, 4, 9]),
    }
)
REST = st.fixed_dictionaries(
    {
        "seed": st.integers(0, 10**6),
        "channel": st.fixed_dictionaries({"loss": st.sampled_from([0.0, 0.3])}),
        "traffic": st.fixed_dictionaries(
            {
                "connections": st.integers(1, 6),
                "packets": st.integers(1, 15),
                "interval": st.sampled_from([0, 1, 5, 40]),
            }
        ),
        "frame": st.fixed_dictionaries({"slots": st.sampled_from([10, 1, 3, 70])}),
    }
)


@settings(max_examples=25)
@given(links=connected_graphs(), control=st.just({"mode": "ideal"}) | HOSTILE_CONTROL, rest=REST)
def test_the_properties_hold_for_the_simulators_rule(links, control, rest):
    assert_properties(links, scheduler={"rule": "simulator"}, control=control, **rest)


@settings(max_examples=40)
@given(links=connected_graphs(), control=HOSTILE_CONTROL, rest=REST)
def test_the_properties_hold_when_lobats_trades_colours_all_the_time(links, control, rest):
    assert_properties(
        links, scheduler={"name": "lobats", "threshold": 0, "search_interval": 1}, control=control, **rest
    )


def assert_properties(links, **tables):
    with tempfile.TemporaryDirectory() as folder:
        scenario = bare(topology=graph(folder, links), **tables)
        result, again = launcher.run(scenario, "inline"), launcher.run(scenario, "inline")
    assert (result["conflicts"], result["collisions"]) == (0, 0)
    # On the worst channels a set-up is cut off, and goes on beside the traffic.
    assert result["completed"] == result.flat().get("setup.completed", True)
    packets = scenario.traffic.connections * scenario.traffic.packets
    assert result["packets.generated"] == result["packets.delivered"] == packets
    assert result["packets.queued"] == result["packets.dropped"] == 0
    assert result["digest"] == again["digest"]


@pytest.mark.parametrize("name", DISTRIBUTED)
@settings(max_examples=60)
@given(links=connected_graphs(), control=HOSTILE_CONTROL, rest=REST)
def test_the_properties_hold_over_messages(name, links, control, rest):
    assert_properties(links, scheduler={"name": name}, control=control, **rest)


@pytest.mark.parametrize("name", [name for name in registry.names() if registry.find(name).ideal])
@settings(max_examples=40)
@given(links=connected_graphs(), rest=REST)
def test_the_properties_hold_under_ideal_control(name, links, rest):
    assert_properties(links, scheduler={"name": name}, control={"mode": "ideal"}, **rest)


@pytest.mark.parametrize("name", DISTRIBUTED)
def test_no_node_gets_a_slot_when_all_control_is_lost(name):
    owners = set()
    setup = {"run.max_setup_rounds": 500} if registry.find(name).has_setup else {}
    result = run(
        {"scheduler.name": name, "control.loss": 1, "run.max_slots": 1000, **setup},
        on_frame=lambda coordinator: owners.update(coordinator.world.roster.schedules),
    )
    assert not owners
    assert not result["completed"]
    assert result["control.lost"] > 0
    assert result["data.transmissions"] == result["control.receptions"] == 0
    assert result["packets.queued"] == result["packets.generated"]


def test_a_cheat_is_caught_by_the_audit_and_collides(tmp_path):
    tables = {"topology": graph(tmp_path, row_of(3)), "traffic": flows((0, 1), (2, 1)), "run.max_slots": 100}
    result = run({"scheduler.name": f"{MISFITS}:Cheat", **tables})
    # Three pairs share each of 100 slots, and from slot 1 on the two ends drown each other at the middle.
    assert result["conflicts"] == 300
    assert result["collisions"] == 2 * 99
    assert result["packets.delivered"] == 0


def test_a_cut_off_run_accounts_for_every_packet():
    result = run({"run.max_slots": 120})
    assert not result["completed"]
    assert result["packets.queued"] > 0
    assert result["packets.generated"] == result["packets.delivered"] + result["packets.queued"]


@pytest.mark.parametrize("seeds", [range(first, first + 32) for first in range(0, 320, 32)], ids=str)
def test_every_scheduler_with_minislots_every_loss_model_dead_directions_and_faults(tmp_path, seeds):
    for seed in seeds:
        (folder := tmp_path / str(seed)).mkdir()
        print(f"python -m tests.drawn {seed} {seed + 1}")
        drawn.check(drawn.draw(seed, folder), folder)
