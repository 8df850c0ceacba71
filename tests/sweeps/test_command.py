import os
import signal
import subprocess
import sys

import pytest

import launcher
from tests.support import MISFITS, ROOT, table
from tests.sweeps.support import as_options, digests, gated, waiting_worker, written


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    return digests(launcher.sweep(gated(folder), jobs=1, out=folder / "out").folder)


@pytest.mark.parametrize(("number", "status"), [(signal.SIGKILL, -9), (signal.SIGTERM, 143)], ids=str)
def test_a_stopped_sweep_leaves_no_worker_and_resumes(lvemu, tmp_path, undisturbed, number, status):
    path = gated(tmp_path)
    process = lvemu.start("sweep", path, "--jobs", 1, env={"GATE": str(tmp_path / "gate")})
    waiting_worker(tmp_path)
    process.send_signal(number)
    assert lvemu.finish(process).returncode == status
    lvemu.assert_nothing_left()
    (folder,) = (tmp_path / "results").iterdir()
    assert 1 <= len(digests(folder)) <= 2
    assert lvemu.json("sweep", path, "--jobs", 1)["runs"]["ok"] == 12
    assert digests(folder) == undisturbed


def test_the_table_counts_failures_and_the_status_is_1(lvemu, tmp_path):
    schedulers = f'["lqf", "{MISFITS}:Raises"]'
    settings = {"sweep.vary.scheduler.name": schedulers, "traffic.packets": 20, "traffic.connections": 3}
    done = lvemu("sweep", written(tmp_path), "--out", "out", *as_options(settings))
    assert done.returncode == 1
    header, good, bad = (line.split() for line in done.stdout.splitlines()[:3])
    assert header[:4] == ["traffic.connections", "scheduler.name", "ok", "failed"]
    assert (good[:4], good[5]) == (["3", "lqf", "3", "0"], "+/-")
    assert bad[:5] == ["3", "misfits.py:Raises", "0", "3", "n/a"]
    assert "3 of the runs failed" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--jobs", 0], "at least 1"),
        (["--backend", "inlin"], "Did you mean"),
        (["--set", "control.mode=messages"], "lqf"),
    ],
)
def test_bad_input_starts_nothing(lvemu, tmp_path, arguments, message):
    done = lvemu("sweep", written(tmp_path), *arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr
    assert not (tmp_path / "results").exists()


def test_node_processes_give_the_same_digests(lvemu, tmp_path):
    for backend in "inline", "process":
        options = "--runs", 1, "--set", "traffic.connections=1", "--backend", backend, "--out", backend
        lvemu.json("sweep", written(tmp_path), *options)
        assert {row["backend"] for row in table(tmp_path / backend / "runs.csv")} == {backend}
    assert digests(tmp_path / "inline") == digests(tmp_path / "process")


def test_a_script_needs_no_main_guard(tmp_path):
    written(tmp_path)
    (tmp_path / "script.py").write_text("import launcher\nprint(len(launcher.sweep('small.toml', runs=1).rows))")
    environment = {**os.environ, "PYTHONPATH": str(ROOT)}
    assert subprocess.check_output([sys.executable, "script.py"], cwd=tmp_path, env=environment) == b"4\n"


def test_list_shows_sweeps_apart(lvemu):
    scenarios, sweeps = lvemu("list").stdout.split("\n\n")[:2]
    assert "quickstart" in scenarios
    assert "paper-delivery" in sweeps
    assert "paper-delivery" not in scenarios


def test_a_metric_with_nothing_to_measure_is_not_called_a_misspelling(lvemu):
    metrics = 'sweep.metrics=["delay.meen", "propagation.two_hop_ms.mean", "jitter", "setup.bytes"]'
    settings = ["--set", metrics, "--set", "sweep.vary.traffic.packets=[2]", "--set", "scheduler.name=drand"]
    said = lvemu("sweep", "quickstart", "--runs", 1, *settings).stderr
    assert '"delay.meen", which no run measured. Did you mean delay.mean?' in said
    assert '"propagation.two_hop_ms.mean", which no run measured. It is empty in every row' in said
    assert '"jitter", which no run measured. See the columns of runs.csv.\n' in said
    assert '"setup.bytes", which no run measured' not in said
    said = lvemu("sweep", "quickstart", "--runs", 1, *settings[:-1], "scheduler.name=local-voting").stderr
    assert '"setup.bytes", which no run measured. None had a set-up phase.' in said


def test_help_imports_nothing_heavy(lvemu):
    imported = lvemu("--help", env={"PYTHONPROFILEIMPORTTIME": "1"}).stderr.split()
    assert "typer" in imported
    assert not {"matplotlib", "numpy", "pydantic", "distributed"}.intersection(imported)
