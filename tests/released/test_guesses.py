"""Format 1 guessed at files that are now asked about. What it stored with such a file repeats all the same."""

import csv
import json
import shutil
from pathlib import Path

import pytest

import launcher
from emu import Scenario
from emu.coordinator import World
from tests.readers.samples import file_table, links_of, refusal, save

STORED = Path(__file__).parent / "format-1"
ROWS_OF_FOUR = {
    "a header above a node called source": "source,target\nsource,a\na,b\nb,c\n",
    "a header node1,node2": "node1,node2\nnode2,node3\nnode3,node4\nnode4,node5\n",
    "a link that counts the rest": "3 2\n2 1\n1 0\n",
    "nodes numbered in tens": "10,0.5,1\n20,8.5,3\n30,16.5,2\n40,24.5,7\n",
    "a weight in one row": "1,2,3\n2,3\n3,4\n",
    "a weight after a word": "a b\nb c\nc d 2\n",
    "a node called NA": "EU,AS\nAS,AF\nAF,NA\n",
    "a title that ends in a node": "Links seen from a\na b\nb c\nc d\n",
}
"""Format 1 read each of them as the network of its stored folders."""


def stored_with(folder, kind, content):
    shutil.copytree(STORED / kind, folder / kind)
    save(folder / kind, content, "input-row.edges").rename(folder / kind / "input-row.txt")
    scenario = folder / kind / "scenario.toml"
    scenario.write_text(scenario.read_text().replace("input-row.edges", "input-row.txt"))
    return scenario


def digests(folder):
    with (folder / "runs.csv").open() as file:
        return {(row["scheduler.name"], row["seed"]): row["digest"] for row in csv.DictReader(file)}


@pytest.mark.parametrize("case", ROWS_OF_FOUR)
def test_a_stored_run_repeats_and_so_does_its_repeat(case, tmp_path):
    digest = json.loads((STORED / "run/summary.json").read_text())["digest"]
    scenario = stored_with(tmp_path, "run", ROWS_OF_FOUR[case])
    assert launcher.run(scenario, "inline", tmp_path / "again")["digest"] == digest
    assert launcher.run(tmp_path / "again/scenario.toml", "inline")["digest"] == digest
    assert any("guess_files" in notice or "title" in notice for notice in World(Scenario.load(scenario)).notices)


@pytest.mark.parametrize("case", sorted(ROWS_OF_FOUR.keys() - {"a header node1,node2"}))
def test_a_new_scenario_is_asked(case, tmp_path):
    scenario = Scenario(topology=file_table(tmp_path, ROWS_OF_FOUR[case]))
    assert refusal(World, Scenario.load(save(tmp_path, scenario.to_toml(), "scenario.toml")))


def test_a_stored_sweep_repeats(tmp_path):
    scenario = stored_with(tmp_path, "sweep", ROWS_OF_FOUR["nodes numbered in tens"])
    launcher.sweep(scenario, out=tmp_path / "again", jobs=1)
    assert digests(tmp_path / "again") == digests(STORED / "sweep")


def test_a_new_sweep_does_not_begin_to_guess_when_it_is_resumed(tmp_path):
    topology = file_table(tmp_path, ROWS_OF_FOUR["a header node1,node2"])
    scenario = Scenario(topology=topology, traffic={"connections": 1, "packets": 1})
    launcher.sweep(scenario, runs=1, out=tmp_path / "out", jobs=1)
    assert launcher.sweep(tmp_path / "out/scenario.toml", runs=2, out=tmp_path / "out", jobs=1).counts["ok"] == 2


def test_guesses_at_lengths_and_flows(tmp_path):
    topology = file_table(tmp_path, "id,x,y\nsource,50.01,7.01\nb,50.02,7.01\n")
    traffic = {"kind": "flows", "path": str(save(tmp_path, "source,target\nsource,b\n", "flows.csv"))}
    world = World(Scenario(topology=topology, traffic=traffic, guess_files=True))
    assert links_of(world.network) == {"b-source"}
    assert world.network.positions[0] == (50.01, 7.01)
    assert [(flow.source, flow.destination) for flow in world.connections] == [(0, 1)]
    assert "could be in degrees" in world.notices[0]
