"""Each refusal is followed as a user would follow it, by copying what it offers."""

import json
import re
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

import launcher
from emu import UNSET, InputError, Scenario
from emu.scenario.settings import parse_settings
from emu.schedulers import registry
from launcher.cli import app
from launcher.sweeps.plan import make_plan
from tests.support import table
from tests.sweeps.support import written

BRIEFLY = "--backend inline --set run.max_slots=50"


@pytest.fixture(autouse=True)
def _among_the_users_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("my mesh.csv").write_text("source,target\na,b\nb,c\n")


def call(command):
    return CliRunner().invoke(app, shlex.split(command))


def refusal(command):
    error = call(command).exception
    assert isinstance(error, InputError), error
    return str(error)


def ran(command):
    """The scenario that was run."""
    done = call(f"{command} {BRIEFLY} --out out --overwrite")
    assert done.exit_code == 0, done.exception
    return Scenario.load("out/scenario.toml")


def offered(pattern, command):
    found = re.search(pattern, message := refusal(command))
    assert found, message
    return found[1]


def test_a_centralised_scheduler_on_a_lossy_scenario():
    command = "run quickstart --set scheduler.name=lqf"
    assert "control.mode" not in refusal(command)
    assert ran(f"{command} {offered(r'comes from quickstart: add (.*), or', command)}").ideal


def test_a_key_that_the_user_typed_is_theirs_to_remove():
    assert "Remove it" in refusal("run line --set scheduler.name=lqf --set control.loss=0.1")


@pytest.mark.parametrize("name", registry.BUILT_IN)
@pytest.mark.parametrize("change", ["", "--set control.mode=ideal", "--set radio.profile=none"])
def test_the_advice_leads_from_a_saved_run_to_any_scheduler(name, change):
    Path("saved.toml").write_text(Scenario.load("quickstart", {"radio.profile": "802.11a"}).to_toml())
    settings, unset = [f"scheduler.name={name}", *change.split()[1:]], []
    if "ideal" in change and not registry.find(name).ideal:
        settings.pop()
    for _ in range(6):
        try:
            loaded = Scenario.load("saved.toml", parse_settings(settings, unset))
        except InputError as error:
            more = re.findall(r"--unset ([\w.]*\w)", str(error))
            assert more, error  # noqa: PT017
            unset += more
        else:
            break
    else:
        pytest.fail(f"still refused after {unset}")
    assert loaded.scheduler.name == name


def test_a_sweep_names_the_origin_too_and_offers_cases():
    command = "sweep quickstart --set sweep.vary.control.mode=[messages,ideal] --runs 1 --jobs 1 --out out"
    assert "sweep.vary.case" in refusal(command)
    assert call(f"{command} {offered(r'add (--unset .*), or', command)} {BRIEFLY}").exit_code == 0
    assert {row["control.mode"] for row in table("out/runs.csv")} == {"messages", "ideal"}
    assert "--unset control.loss" in refusal("sweep quickstart --set scheduler.name=lqf")


@pytest.mark.parametrize("values", ["[drand,lyui]", "[ drand, 'lyui' ]", '["drand","lyui"]'])
def test_the_words_of_a_list_need_no_quotes(values):
    assert parse_settings([f"sweep.vary.scheduler.name={values}"]) == {"sweep.vary.scheduler.name": ["drand", "lyui"]}


def test_nor_do_those_of_a_table_but_free_text_stays_as_it_is():
    given = ["faults=[{kind=crash, node=gate way, at=5}]", "radio={profile=802.11a}", "description=[draft]"]
    assert list(parse_settings(given).values()) == [
        [{"kind": "crash", "node": "gate way", "at": 5}],
        {"profile": "802.11a"},
        "[draft]",
    ]


def test_a_broken_list_is_not_told_to_use_brackets():
    assert "commas" in refusal("sweep quickstart --set sweep.vary.scheduler.name=[drand,,lyui]")


@pytest.mark.parametrize("command", ["run", "sweep"])
@pytest.mark.parametrize("setting", ["scheduler.name=[drand,lyui]", "control.loss=[0,0.2]"])
def test_a_list_for_one_value_is_pointed_to_a_sweep(command, setting):
    advice = offered(r"use lvemu sweep with (--set .*)", f"{command} quickstart --set {setting}")
    done = call(f"sweep quickstart {advice} {BRIEFLY} --runs 1 --jobs 1 --json")
    assert len(json.loads(done.stdout[done.stdout.index("{") :])["points"]) == 2


def test_another_kind_takes_the_keys_of_the_old_one_with_it(caplog):
    assert "Add topology.path" in refusal("run quickstart --set topology.kind=file")
    scenario = ran("run quickstart --set topology.kind=file --set 'topology.path=my mesh.csv'")
    assert (scenario.topology.kind, scenario.control.loss) == ("file", 0.1)
    assert "topology.nodes, topology.size" in caplog.text
    assert "topology.nodes = 5 would be ignored" in refusal("run line --set topology.kind=file --set topology.nodes=5")


def test_so_does_another_scheduler_but_for_the_options_that_both_have():
    tuned = Scenario(scheduler={"name": "lean-voting", "margin": 0, "quiet": False})
    assert tuned.replace({"scheduler.name": "airtime-voting"}).scheduler.model_extra == {"margin": 0}


@pytest.mark.parametrize(
    ("setting", "key", "value"),
    [
        ("scheduler=drand", "scheduler.name", "drand"),
        ("radio=802.11a", "radio.profile", "802.11a"),
        ("topology=grid", "topology.kind", "grid"),
        ("'topology=my mesh.csv'", "topology.kind", "file"),
    ],
)
def test_a_word_in_place_of_a_table_is_offered_its_key(setting, key, value):
    advice = offered(r"Did you mean (.*)\?", f"run quickstart --set {setting}")
    assert advice == offered(r"Did you mean (.*)\?", f"sweep paper-delivery --set {setting}")
    scenario = ran("run quickstart " + " ".join(f"--set {shlex.quote(one)}" for one in advice.split(" and ")))
    name, _, inner = key.partition(".")
    assert scenario.to_dict()[name][inner] == value


def test_a_network_in_place_of_a_scenario():
    assert ran(offered(r"lvemu (run line .*)\n", "run 'my mesh.csv'")).topology.kind == "file"


def test_a_scenario_by_another_name_is_still_told_its_line():
    Path("mine.txt").write_text("seed = 1\n[control\n")
    assert "line 2" in refusal("run mine.txt")


def test_one_run_of_a_sweep_says_so(caplog):
    ran("run quickstart")
    ran("run out/scenario.toml")
    assert "sweep" not in caplog.text
    ran(f"run {written(Path())}")
    assert "use `lvemu sweep`" in caplog.text


def test_unset_leaves_a_key_or_a_varied_one_out():
    assert Scenario.load("quickstart", {"control.loss": UNSET}).control.loss == 0
    assert "Did you mean control.loss?" in refusal("run quickstart --unset control.los")
    assert "both" in refusal("run quickstart --unset control.loss --set control.loss=0.2")
    assert call(f"sweep {written(Path())} --unset traffic.connections --runs 1 --jobs 1 --out out").exit_code == 0
    assert [row.get("traffic.connections") for row in table("out/runs.csv")] == [None, None]


def test_a_key_in_a_list_is_set_as_the_messages_spell_it():
    advice = offered(r"Write (\S+) for", "run ping --set applications.0.start_seconds=1")
    changed = Scenario.load("ping", parse_settings([f"{advice}=1", 'applications[1].command=[ping, "-c", 3, "{8}"]']))
    assert (changed.applications[0].start_seconds, changed.applications[0].command) == (1, ["ping", "-c", "3", "{8}"])
    assert "counted from 1" in refusal("run ping --set applications[0].node=1")


def test_a_centralised_yardstick_stands_beside_lossy_points(caplog):
    varied = "--set sweep.vary.scheduler.name=[lqf,drand] --set sweep.vary.control.loss=[0,0.1,0.3]"
    assert call(f"sweep quickstart {varied} --set traffic.packets=3 --runs 1 --jobs 1 --out out").exit_code == 0
    rows = table("out/runs.csv")
    assert [len({row["digest"] for row in rows if row["scheduler.name"] == name}) for name in ("lqf", "drand")] == [
        1,
        3,
    ]
    assert "lqf is centralised" in caplog.text
    assert call("sweep out/scenario.toml --jobs 1 --out out").exit_code == 0
    assert table("out/runs.csv") == rows


def test_an_option_is_varied_beside_a_scheduler_that_lacks_it(caplog):
    call("new scheduler mine.py")
    varied = "--set sweep.vary.scheduler.name=[drand,mine.py:Mine] --set sweep.vary.scheduler.most=[1,4]"
    assert call(f"sweep quickstart {varied} --set traffic.packets=9 --runs 1 --jobs 1 --out out").exit_code == 0
    rows = table("out/runs.csv")
    digests = {(row["scheduler.name"], row["scheduler.most"]): row["digest"] for row in rows}
    for (name, most), digest in digests.items():
        settings = {"scheduler.name": name, "traffic.packets": 9} | (
            {} if name == "drand" else {"scheduler.most": int(most)}
        )
        assert launcher.run("quickstart", "inline", settings=settings)["digest"] == digest
    assert (len(digests), len(set(digests.values()))) == (4, 3)
    assert "drand has no scheduler.most" in caplog.text
    assert call("sweep out/scenario.toml --jobs 1 --out out").exit_code == 0
    assert table("out/runs.csv") == rows


@pytest.mark.parametrize(
    "settings",
    [
        {"sweep.vary.scheduler.name": ["drand", "lyui"], "sweep.vary.scheduler.gamma": [2, 3]},
        {"sweep.vary.scheduler": [{"name": "drand", "gamma": 2}, {"name": "local-voting"}]},
        {"sweep.vary.case": [{"name": "a", "scheduler.name": "drand", "scheduler.gamma": 2}, {"name": "b"}]},
    ],
)
def test_an_option_that_can_be_meant_for_no_other_scheduler_is_still_refused(settings):
    with pytest.raises(InputError, match="would be ignored by drand"):
        make_plan("quickstart", settings)


def test_a_baseline_with_a_space_is_offered_in_quotes():
    varied = "--set 'sweep.vary.scheduler=[{name=lobats, threshold=2}, {name=lobats, threshold=9}]'"
    assert call(f"sweep quickstart {varied} --set traffic.packets=2 --runs 1 --jobs 1 --out out").exit_code == 0
    assert (
        call(
            f"compare out --baseline {offered(r'Did you mean (.*)[?]', 'compare out --baseline lobats-threshold')}"
        ).exit_code
        == 0
    )


@pytest.mark.parametrize(("prefix", "typed", "words"), [("r", 17, "Did you mean r17?"), ("", 20, "0, 1, ..., 19.")])
def test_a_wrong_node_is_shown_how_nodes_are_named(prefix, typed, words):
    Path("row.edges").write_text("".join(f"{prefix}{node} {prefix}{node + 1}\n" for node in range(19)))
    network = "--set 'topology={kind=file, path=row.edges}'"
    assert words in refusal(f"run line {network} --set 'traffic={{kind=sink, sink={typed}}}'")


def test_unset_spares_the_cases_that_set_the_key_themselves():
    cases = [{"name": "free", "control.mode": "ideal"}, {"name": "lossy", "control.loss": 0.1}]
    plan = make_plan("quickstart", {"sweep.vary.case": cases, "control.loss": UNSET})
    assert [Scenario(**tables).control.loss for tables in plan.point_tables] == [0, 0.1]
