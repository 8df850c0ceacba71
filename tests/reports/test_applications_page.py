"""The applications in a run's report, in a real browser."""

import re
import tomllib

import pytest

import launcher
from emu import Scenario
from emu.coordinator import World
from tests.applications.support import app, row, what_is_missing
from tests.support import ROOT


@pytest.mark.skipif(bool(what_is_missing()), reason=what_is_missing())
def test_the_page_has_their_packets_and_their_output_as_plain_text(tmp_path, show, page):
    noisy = app(1, "sh", "-c", r"seq 100; printf '<b>bold</b> \033[31m \377\n'; exit 4")
    tables = row(tmp_path, 2, app(0, "ping", "-c3", "-i0.05", "-W60", "{1}"), noisy, scheduler={"name": "drand"})
    launcher.run(Scenario(**tables), "inline", tmp_path / "out", allow_commands=True)
    show()
    section, findings = page.find("#applications").text, page.find("#findings").text
    assert "3 packets transmitted, 3 received" in section
    assert "It exited with status 4." in section
    assert "\n100\n<b>bold</b> \\x1b[31m \N{REPLACEMENT CHARACTER}" in section
    assert "\n61\n" not in section
    assert "6 of the applications' 6 packets arrived" in findings
    assert "behind the wall clock" in findings
    assert "delivery time" not in findings
    assert page.find("#applications svg")


def test_the_manuals_scenario_is_a_valid_one():
    (text,) = re.findall(r"```toml\n(.*?)```", (ROOT / "docs/applications.md").read_text(), re.S)
    assert World(Scenario(**tomllib.loads(text))).applications.programs[1].command[2] == "10.0.0.9"
