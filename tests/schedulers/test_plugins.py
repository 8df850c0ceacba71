import json
import re
import shutil

import pytest

import launcher
from emu import InputError, RunError
from tests.support import MISFITS, ROOT, install_nama, run, scenario

EXAMPLE = ROOT / "examples/nama.py"
NAMA = f"{EXAMPLE}:Nama"


def test_the_guides_example_is_short_and_passes_the_check(lvemu):
    assert len(EXAMPLE.read_text().splitlines()) < 80
    done = lvemu("check", NAMA, "--set", "salt=3", "--cases", 16)
    assert done.returncode == 0, done.stdout
    assert done.stdout.count(" ok ") == 4


def test_its_messages_are_counted_and_traced_under_their_names(tmp_path):
    result = run({"scheduler.name": NAMA, "control.loss": 0, "output.trace": True}, out=tmp_path / "out")
    assert result["control.by_type.my_neighbours.broadcasts"] == result["control.broadcasts"] == 20
    with (tmp_path / "out/trace.jsonl").open() as trace:
        assert list(json.loads(trace.readline())["messages"]) == ["my_neighbours"]


def test_a_file_is_relative_to_its_scenario_and_gets_sweeps_and_a_report(lvemu, tmp_path):
    (tmp_path / "study").mkdir()
    shutil.copy(EXAMPLE, tmp_path / "study")
    text = "[topology]\nnodes = 8\nsize = 20\n[traffic]\npackets = 5\n"
    text += '[scheduler]\nname = "nama.py:Nama"\n[sweep]\nruns = 1\nvary.scheduler.salt = [0, 1]\n'
    (tmp_path / "study/mine.toml").write_text(text)
    summary = lvemu.json("run", "study/mine.toml", "--out", "out")
    digests = [
        row["digest"] for row in launcher.sweep(tmp_path / "study/mine.toml", jobs=1, out=tmp_path / "sweep").rows
    ]
    assert digests[0] == summary["digest"] != digests[1]
    assert lvemu("report", "out").returncode == 0
    assert "nama" in (tmp_path / "out/report.html").read_text().lower()


def test_an_entry_point_is_listed_and_runs_in_processes(lvemu, tmp_path):
    env = install_nama(tmp_path)
    assert "a hash election" in lvemu("list", env=env).stdout
    assert (
        lvemu.json("run", "quickstart", "--set", "scheduler.name=my-nama", "--set", "radio.profile=none", env=env)[
            "digest"
        ]
        == run({"scheduler.name": NAMA})["digest"]
    )


def test_an_entry_point_with_a_built_ins_name_is_passed_over_with_a_warning(lvemu, tmp_path):
    arguments = "--backend", "inline", "--set", "radio.profile=none", "--set", "scheduler.name=nama", "--json"
    done = lvemu("run", "quickstart", *arguments, env=install_nama(tmp_path, "nama"))
    assert done.stderr.count("my_nama:Nama is not used") == 1
    assert json.loads(done.stdout)["digest"] == run({"scheduler.name": "nama"})["digest"]


@pytest.mark.parametrize(
    ("misfit", "fails"),
    [("Cheat", "safe"), ("Mute", "live"), ("Gambles", "repeatable"), ("Telepath", "repeatable"), ("Raises", "runs")],
)
def test_the_check_finds_each_kind_of_fault(misfit, fails):
    verdict = launcher.check_scheduler(f"{MISFITS}:{misfit}", cases=2)
    assert not verdict.passed
    assert "lvemu run line --set seed=" in verdict.failures[fails]


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"name": str(EXAMPLE)}, "file.py:Class"),
        ({"name": f"{EXAMPLE}:Namo"}, "Did you mean Nama?"),
        ({"name": f"{EXAMPLE}:MY_NEIGHBOURS"}, "Derive its class"),
        ({"name": "missing.py:Mine"}, "cannot be read"),
        ({"name": f"{MISFITS}:Misnamed"}, "from 32 to 127"),
        ({"name": NAMA, "slat": 1}, "Did you mean scheduler.salt?"),
        ({"name": NAMA, "salt": -1}, "at least 0"),
    ],
)
def test_a_bad_plug_in_is_refused_before_the_run(table, words):
    with pytest.raises(InputError, match=re.escape(words)):
        scenario({"scheduler": table})


def test_a_file_that_does_not_import_shows_its_own_line(tmp_path):
    (tmp_path / "mine.py").write_text("x = 1\ny = nothing\n")
    with pytest.raises(InputError, match=r"(?s)line 2.*NameError"):
        scenario({"scheduler.name": f"{tmp_path}/mine.py:Mine"})


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("def act(self, now): self.timer = now.number + 2.5", "self.timer = 2.5"),
        ("def act(self, now): self.listens = [QUEUE]", "kind_set"),
        ("def act(self, now): self.schedule = 5", "is not a Schedule"),
        ("def act(self, now): self.schedule = Schedule(4, 16)", "bit s for slot s"),
        ("def act(self, now): self.schedule = Schedule(4.0, 1)", "whole number"),
        ("def __init__(self, context): pass", "super().__init__"),
        ("def speak(self, now): return {5: 7}", "Number your own kinds from 32"),
        ("class ideal(IdealScheduler): plan = lambda self, frame: {0: Schedule(0, 0)}", "whole number"),
        ("class ideal(IdealScheduler): plan = lambda self, frame: {99: Schedule(1, 1)}", "not a node"),
        ("class ideal(IdealScheduler): plan = lambda self, frame: None", "{node: Schedule}"),
    ],
)
def test_a_newcomers_mistake_is_named(tmp_path, body, words):
    (tmp_path / "mine.py").write_text(f"from emu.plugin import *\nclass Mine(Scheduler):\n    {body}\n")
    with pytest.raises(RunError, match=re.escape(words)):
        run({"scheduler.name": f"{tmp_path}/mine.py:Mine", "control": {"mode": "ideal"} if "ideal" in body else {}})
