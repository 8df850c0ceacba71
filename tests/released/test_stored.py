"""Folders as each released format wrote them. They are never made again: later releases have to open them."""

import json
import shutil
from pathlib import Path

import pytest

import launcher
from emu.results.folder import flatten

FORMATS = sorted(Path(__file__).parent.glob("format-*"))


@pytest.mark.parametrize("stored", FORMATS, ids=lambda path: path.name)
def test_a_stored_scenario_repeats_with_its_digest_and_every_key(stored):
    then = flatten(json.loads((stored / "run/summary.json").read_text()))
    now = launcher.run(stored / "run/scenario.toml", "inline").flat()
    assert now["digest"] == then["digest"]
    assert now.keys() >= then.keys()


@pytest.mark.parametrize("kind", ["run", "sweep"])
@pytest.mark.parametrize("stored", FORMATS, ids=lambda path: path.name)
def test_stored_results_get_a_report(lvemu, tmp_path, stored, kind):
    shutil.copytree(stored / kind, tmp_path / "copy")
    done = lvemu("report", "copy")
    assert done.returncode == 0, done.stderr
    assert "Local Voting" in (tmp_path / "copy/report.html").read_text()
