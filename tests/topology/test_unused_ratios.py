"""A file's delivery ratios lose nothing by default, and a run says so."""

import pytest

import launcher
from emu import Scenario
from tests.support import rated

NOTICE = "delivery ratios lose nothing"


def on_links(folder, ratio, settings):
    links = rated(folder, [(0, 1, ratio, ratio), (1, 2, ratio, ratio)])
    settings = {"topology": links, "traffic.packets": 20, "traffic.connections": 2, **settings}
    return launcher.run(Scenario(), "inline", settings=settings).summary


@pytest.mark.parametrize("mode", [{}, {"control.mode": "ideal"}])
def test_the_notice_names_the_keys_that_make_them_count(tmp_path, caplog, mode):
    assert on_links(tmp_path, 0.7, mode)["data"]["lost"] == 0
    assert NOTICE in caplog.text
    advised = {key: "measured" for key in ("channel.model", "control.model") if f'{key} = "measured"' in caplog.text}
    caplog.clear()
    summary = on_links(tmp_path, 0.7, mode | advised)
    assert summary["data"]["lost"] > 0
    assert (summary["control"]["lost"] > 0) == (not mode)
    assert NOTICE not in caplog.text


@pytest.mark.parametrize(
    ("ratio", "settings"), [(1, {}), (0.7, {"channel.loss": 0.1}), (0.7, {"channel.model": "independent"})]
)
def test_perfect_links_and_a_chosen_loss_get_no_notice(tmp_path, caplog, ratio, settings):
    on_links(tmp_path, ratio, settings)
    assert NOTICE not in caplog.text
