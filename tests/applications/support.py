"""What the tests with real namespaces share, and the benchmark that repeats them at length."""

import os
import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import tomli_w

from tests.support import graph, row_of, table, wait_for

TRANSFER = [sys.executable, str(Path(__file__).with_name("transfer.py"))]
STUBBORN = "trap '' TERM HUP; setsid sleep 600 & (setsid sh -c 'sleep 600 &' &); ping -i 0.05 {1}"
"""A script that leaves daemons behind, which no process group or session holds."""


def what_is_missing():
    if lacking := [name for name in ("ping", "iperf3", "ip", "unshare") if not shutil.which(name)]:
        return f"{lacking[0]} is not installed"
    if not os.access("/dev/net/tun", os.R_OK | os.W_OK) or subprocess.run(["unshare", "-Urn", "true"]).returncode:
        return "this user may not make namespaces with TUN devices"
    return ""


def app(node, *command, **keys):
    return {"node": node, "command": list(map(str, command)), **keys}


def row(folder, nodes, *applications, **tables):
    """The tables of a row of nodes on 802.11a."""
    topology = graph(folder, row_of(nodes))
    return {"topology": topology, "radio": {"profile": "802.11a"}, "applications": list(applications), **tables}


def saved(folder, tables):
    """The arguments that run them."""
    (path := Path(folder) / "applications.toml").write_text(tomli_w.dumps(tables))
    return ["run", path, "--allow-commands", "--out", "out"]


def output(folder, number):
    return (Path(folder) / f"application-{number}.txt").read_text()


def round_trips(folder):
    """In ms, for each echo: as ping measured it, and as ip.csv has it. tshark says which packets belong together."""
    printed = {int(seq): float(ms) for seq, ms in re.findall(r"icmp_seq=(\d+) .*time=([\d.]+)", output(folder, 1))}
    delays = {row["packet"]: float(row["delay_ms"]) for row in table(Path(folder) / "ip.csv")}
    fields = ["-T", "fields", "-e", "frame.number", "-e", "icmp.seq"]
    decoded = subprocess.run(["tshark", "-r", Path(folder) / "ip.pcap", *fields], capture_output=True, text=True)
    emulated = dict.fromkeys(printed, 0.0)
    for packet, seq in map(str.split, decoded.stdout.splitlines()):
        emulated[int(seq)] += delays[packet]
    return [(printed[seq], emulated[seq]) for seq in printed]


def holders(networks):
    """The processes that are in one of these network namespaces, or hold one or a device in one open."""
    found = set()
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            for link in [process / "ns/net", *(process / "fd").iterdir()]:
                with suppress(OSError):
                    if os.readlink(link) in networks:
                        found.add(process.name)
    return found


def kill_one_run(lvemu, random, arguments):
    """Signals the launcher, or a process between it and the applications. Returns the namespaces that it had."""
    process, networks = lvemu.start(*arguments, stderr=subprocess.DEVNULL), set()
    launcher = psutil.Process(process.pid)
    wait_for(launcher.children)
    time.sleep(random.choice([0.2, 3]) * random.random())
    keepers = []
    for child in launcher.children(recursive=True):
        with suppress(psutil.Error, OSError):
            if "launcher.applications.keeper" in child.cmdline():
                keepers.append(child)
                networks.update(os.readlink(link) for link in Path(f"/proc/{child.pid}/fd").iterdir())
    for victim in random.choice([[launcher], [launcher], keepers[1:2], [*keepers[:1], launcher]]) or [launcher]:
        victim.send_signal(signal.SIGKILL if victim in keepers else random.choice([2, 9, 9, 15, 1]))
    lvemu.finish(process)
    networks = {name for name in networks if name.startswith("net:")}
    lvemu.assert_nothing_left()
    assert not holders(networks)
    shutil.rmtree(lvemu.folder / "out", ignore_errors=True)
    return networks
