"""A terminal that closes: writes to it fail, and its whole process group gets SIGHUP, often twice."""

import fcntl
import json
import os
import signal
import termios
from contextlib import suppress

import pytest

from launcher.interrupts import Interrupted, deferred_interrupts
from tests.support import ENDLESS, table, wait_for

SMALL = ["line", "--set", "topology.nodes=4", "--set", "topology.size=12", "--set", "traffic.connections=2"]
CHATTY = """
from emu.schedulers.local_voting import LocalVoting

class Chatty(LocalVoting):
    def act(self, now):
        print("acts in round", now.number, flush=True)
        super().act(now)
"""


class Terminal:
    """Runs `lvemu` in the foreground of a terminal of its own."""

    def __init__(self, lvemu, *arguments, nohup=False):
        def take_terminal():
            fcntl.ioctl(0, termios.TIOCSCTTY, 0)
            signal.signal(signal.SIGHUP, signal.SIG_IGN if nohup else signal.SIG_DFL)

        self._window, end = os.openpty()
        os.set_blocking(self._window, False)
        streams = dict.fromkeys(("stdin", "stdout", "stderr"), end)
        self.process = lvemu.start(
            *arguments, **streams, start_new_session=True, preexec_fn=take_terminal, env={"TERM": "xterm"}
        )
        os.close(end)
        self._shown = b""

    def shows(self, text):
        with suppress(BlockingIOError):
            self._shown += os.read(self._window, 1 << 16)
        return text in self._shown

    def close(self):
        os.close(self._window)
        # The kernel tells the session's leader. A shell would pass it on to the group.
        os.killpg(self.process.pid, signal.SIGHUP)

    def status(self):
        """As a shell reports it: a second SIGHUP may come when all is saved, and no handler is left."""
        code = self.process.wait(60)
        return code if code >= 0 else 128 - code


def assert_saved(folder):
    summary = json.loads((folder / "summary.json").read_text())
    assert summary["partial"]
    assert "SIGHUP" in summary["stopped"]


def test_a_run_is_saved_though_its_nodes_print(lvemu, tmp_path):
    (tmp_path / "mine.py").write_text(CHATTY)
    terminal = Terminal(lvemu, "run", *SMALL, *ENDLESS, "--set", "scheduler.name=mine.py:Chatty", "--out", "out")
    wait_for(lambda: terminal.shows(b"packets delivered"))
    terminal.close()
    assert terminal.status() == 129
    assert_saved(tmp_path / "out")


def test_under_nohup_a_run_goes_on(lvemu, tmp_path):
    terminal = Terminal(lvemu, "run", *SMALL, "--set", "traffic.packets=2000", "--out", "out", nohup=True)
    wait_for(lambda: terminal.shows(b"packets delivered"))
    assert not (tmp_path / "out/summary.json").exists()
    terminal.close()
    assert terminal.status() == 0
    assert json.loads((tmp_path / "out/summary.json").read_text())["completed"]


def test_a_sweep_keeps_its_rows(lvemu, tmp_path):
    terminal = Terminal(lvemu, "sweep", *SMALL, "--runs", 100_000, "--jobs", 1, "--out", "out")
    rows = tmp_path / "out/runs.csv"
    wait_for(lambda: terminal.shows(b"runs to do") and table(rows))
    terminal.close()
    assert terminal.status() == 129
    assert {row["status"] for row in table(rows)} == {"ok"}


def test_a_coordinator_saves_and_its_nodes_leave(lvemu, tmp_path):
    endpoint = f"ipc://{lvemu.scratch}/air"
    coordinator = Terminal(lvemu, "coordinator", *SMALL, *ENDLESS, "--bind", endpoint, "--out", "out")
    nodes = Terminal(lvemu, "node", "--connect", endpoint, "--count", 4)
    wait_for(lambda: coordinator.shows(b"packets delivered"))
    nodes.close()
    assert nodes.status() == 129
    coordinator.close()
    assert coordinator.status() == 129
    assert_saved(tmp_path / "out")


def test_a_second_hang_up_does_not_cut_the_saving_short():
    saved = []

    def work():
        with deferred_interrupts():
            signal.raise_signal(signal.SIGHUP)
            signal.raise_signal(signal.SIGHUP)
            saved.append(True)

    before = signal.signal(signal.SIGHUP, signal.SIG_DFL)
    try:
        with pytest.raises(Interrupted, match="SIGHUP"):
            work()
    finally:
        signal.signal(signal.SIGHUP, before)
    assert saved
