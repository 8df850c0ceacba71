import re
from statistics import mean

import networkx as nx
import pytest

from emu import InputError, Scenario
from emu.coordinator import World
from emu.topology import build_network
from emu.topology.routes import Routes


def test_the_line_has_the_papers_density():
    degrees = [build_network(Scenario(seed=seed)).links / 50 for seed in range(40)]
    assert mean(degrees) == pytest.approx(18.8, abs=0.3)


def test_a_grid_at_its_spacing_links_the_four_nearest():
    network = build_network(Scenario(topology={"kind": "grid", "nodes": 9, "size": 0.3, "range": 0.1}))
    assert network.links == 12
    assert network.neighbours[4] == (1, 3, 5, 7)


def test_the_range_that_a_refusal_offers_works():
    with pytest.raises(InputError) as raised:
        build_network(Scenario(topology={"kind": "square"}))
    offered = float(re.search(r"range = ([\d.]+) would work", str(raised.value))[1])
    assert len(build_network(Scenario(topology={"kind": "square", "range": offered}))) == 100


def test_routes_are_shortest_and_do_not_depend_on_the_order_of_asking():
    neighbours = [set(others) for others in build_network(Scenario()).neighbours]
    shortest = nx.shortest_path_length(nx.Graph(dict(enumerate(neighbours))), 0)
    forward, backward = Routes(neighbours, 1), Routes(neighbours, 1)
    for node in range(1, 100):
        list(forward.open(node, 0))
        list(backward.open(100 - node, 0))
        assert forward.hops(node, 0) == shortest[node]
    assert forward.next_hops == backward.next_hops


def test_the_channel_leaves_the_network_and_traffic_as_they_were():
    a, b = World(Scenario(control={"mode": "ideal"})), World(Scenario(control={"loss": 0.3}, channel={"loss": 0.1}))
    assert a.network == b.network
    assert list(a.connections) == list(b.connections)
