"""What a run under a profile says of itself, worked out again from its trace in the plainest way."""

import json
import tomllib
from collections import Counter, defaultdict
from itertools import islice, pairwise
from math import ceil, dist, hypot

import pytest

from tests.support import table


def ns(ms):
    return round(ms * 1e6)


class Recount:
    def __init__(self, result, world):
        self.result, self.network = result, world.network
        self.connections = list(islice(world.connections, len(table(result.folder / "connections.csv"))))
        self.scenario = tomllib.loads((result.folder / "scenario.toml").read_text())
        self.events = [json.loads(line) for line in (result.folder / "trace.jsonl").read_text().splitlines()]
        self.signals = [event for event in self.events if event["event"] == "signal"]
        self.radio, frame, control = (self.scenario[name] for name in ("radio", "frame", "control"))
        self.slots, self.slot_ns, self.round_ns = frame["slots"], ns(frame["slot_ms"]), ns(control["round_ms"])
        self.rounds = control["rounds"] if control["mode"] == "messages" else 0
        self.setup_ns = result.summary.get("setup", {}).get("rounds", 0) * self.round_ns
        self.frame_ns = self.rounds * self.round_ns + self.slots * self.slot_ns

    def check(self):
        self.check_lengths()
        self.check_half_duplex()
        self.check_packets()
        self.check_energy()
        if self.radio["model"] == "range" and not self.scenario["faults"]:
            self.check_collisions()

    def period(self, signal):
        """The round or slot in which a signal starts."""
        start = ns(signal["time_ms"])
        rest = (start - self.setup_ns) % self.frame_ns - self.rounds * self.round_ns
        if start < self.setup_ns or rest < 0:
            assert signal["slot"] is None
            first = start - (start if start < self.setup_ns else rest) % self.round_ns
            return first, first + self.round_ns
        assert signal["slot"] == (start - self.setup_ns) // self.frame_ns * self.slots + rest // self.slot_ns
        return start - rest % self.slot_ns, start - rest % self.slot_ns + self.slot_ns

    def airtime(self, size):
        return {
            "802.11a": (20 + 4 * ceil((22 + 8 * size) / 24)) * 1000,
            "802.15.4": (6 + size) * 32_000,
            "acoustic": 300_000_000 + size * 1_600_000,
        }[self.radio["profile"]]

    def flight(self, a, b):
        places = self.network.positions
        if not places:
            return 0
        return round(
            dist(*(places[self.network.names.index(name)] for name in (a, b))) / self.radio["signal_speed"] * 1e9
        )

    def near(self, name):
        return [self.network.names[node] for node in self.network.neighbours[self.network.names.index(name)]]

    def at(self, signal, node):
        flight = self.flight(signal["sender"], node)
        return ns(signal["time_ms"]) + flight, ns(signal["end_ms"]) + flight

    def check_lengths(self):
        """Every byte takes its time, and nothing outlasts its round or slot at any neighbour."""
        for signal in self.signals:
            assert ns(signal["end_ms"]) - ns(signal["time_ms"]) == self.airtime(signal["bytes"])
            assert signal["bytes"] <= self.radio["max_frame_bytes"]
            assert all(self.at(signal, node)[1] <= self.period(signal)[1] for node in self.near(signal["sender"]))
        frames = defaultdict(list)
        for signal in self.signals:
            frames[signal["sender"], signal["said_in"]].append(signal)
        for broadcast in (event for event in self.events if event["event"] == "broadcast"):
            own = frames[broadcast["sender"], broadcast["said_in"]]
            packets = sum(signal["kind"] == "data" for signal in own) * self.radio["packet_bytes"]
            assert sum(signal["bytes"] - self.radio["header_bytes"] for signal in own) == broadcast["bytes"] + packets
            for node in (node for when in broadcast["heard"] for node in when["nodes"]):
                assert all(node in [got["node"] for got in signal["received"]] for signal in own)
            if self.result["frames"] and self.rounds:
                heard = [(when["time_ms"], node) for when in broadcast["heard"] for node in when["nodes"]]
                assert all(ns(time) >= self.at(own[-1], node)[1] for time, node in heard)

    def check_half_duplex(self):
        """A radio sends one frame or receives one, and never two things at once."""
        spans = defaultdict(list)
        for signal in self.signals:
            for node in [signal["sender"], *(got["node"] for got in signal["received"])]:
                spans[node].append(self.at(signal, node))
        for own in spans.values():
            assert all(earlier[1] <= later[0] for earlier, later in pairwise(sorted(own)))

    def check_collisions(self):
        """By the range rule, a frame collides exactly where another from within range overlaps it."""
        by_period = defaultdict(list)
        for signal in self.signals:
            by_period[self.period(signal)].append(signal)
        for signals in by_period.values():
            for signal in signals:
                for node in [*signal["collided"], *signal["lost"], *(got["node"] for got in signal["received"])]:
                    start, end = self.at(signal, node)
                    near = {node, *self.near(node)}
                    spans = [
                        self.at(other, node) for other in signals if other is not signal and other["sender"] in near
                    ]
                    assert any(first < end and last > start for first, last in spans) == (node in signal["collided"])

    def check_packets(self):
        """Each packet is delivered, dropped or queued, and only one of them."""
        result, delivered, dropped, causes, counts = self.result, {}, set(), Counter(), Counter()
        attempts = Counter()
        for event in self.events:
            if event["event"] == "drop":
                packets = {(event["connection"], event["first"] + n) for n in range(event["count"])}
                assert not packets & (dropped | delivered.keys())
                dropped |= packets
                causes[event["cause"]] += event["count"]
            elif event["event"] == "data":
                packet = event["packet"]
                key = packet["connection"], packet["number"]
                assert key not in dropped, "a packet was dropped while a copy lived"
                attempts[stay := (event["sender"], key, packet["ready"])] += 1
                assert event["attempt"] == attempts[stay] <= self.scenario["channel"]["retries"] + 1
                if event["ack"] == "received" or event["given_up"]:
                    attempts[stay] = 10**9
                is_home = event["outcome"] == "received" and event["receiver"] == packet["destination"]
                counts.update(
                    repeats=event["attempt"] > 1, duplicates=event["duplicate"] or (is_home and key in delivered)
                )
                if is_home and key not in delivered:
                    born_ns = self.birth(key, packet["born"])
                    delivered[key] = event["slot"], ns(event["time_ms"]) + self.slot_ns - born_ns
        assert (len(delivered), len(dropped)) == (result["packets.delivered"], result["packets.dropped"])
        assert len(delivered) + len(dropped) + result["packets.queued"] == result["packets.generated"]
        assert causes == +Counter(result["drops"])
        assert (counts["repeats"], counts["duplicates"]) == (result["data.repeats"], result["data.duplicates"])
        warmup = self.scenario["traffic"]["warmup"] if self.scenario["traffic"]["kind"] == "poisson" else 0
        if delays := sorted(delay / 1e6 for slot, delay in delivered.values() if slot >= warmup):
            assert result["delay.mean_ms"] == pytest.approx(sum(delays) / len(delays))
            assert result["delay.p99_ms"] == pytest.approx(delays[ceil(len(delays) * 0.99) - 1])
        self.settled = dropped | delivered.keys()

    def birth(self, key, slot):
        """When a packet was born that could first be sent in this slot."""

        def start_of(slot):
            frame, place = divmod(slot, self.slots)
            return self.setup_ns + (frame + 1) * self.frame_ns - (self.slots - place) * self.slot_ns

        connection, unit_ns = self.connections[key[0]], ns(self.scenario["traffic"]["unit_ms"])
        tick = connection.start + key[1] * connection.interval
        born_ns = self.setup_ns + tick * unit_ns if unit_ns else start_of(tick)
        assert start_of(slot - 1) < born_ns <= start_of(slot)
        return born_ns

    def is_up(self, node, frame):
        for fault in self.scenario["faults"]:
            since, until = (ceil(fault.get(key, 10**12) / self.slots) for key in ("at", "until"))
            if fault["kind"] == "crash" and node in (fault.get("node"), *fault["nodes"]) and since <= frame < until:
                return False
        return True

    def check_energy(self):
        sending, receiving, by_slot = Counter(), Counter(), defaultdict(list)
        for signal in (signal for signal in self.signals if not signal["setup"]):
            sending[signal["sender"]] += self.airtime(signal["bytes"])
            by_slot[signal["slot"]].append(signal)
            if signal["slot"] is None or signal["kind"] == "ack":
                receiving.update({got["node"]: self.airtime(signal["bytes"]) for got in signal["received"]})
        flights = [self.flight(a, b) for a in self.network.names for b in self.near(a)]
        reach = self.network.radio_range or 0
        if self.radio["model"] == "sinr":
            reach = min(reach, hypot(*(max(axis) - min(axis) for axis in zip(*self.network.positions, strict=True))))
        flight = max(*flights, round(reach / self.radio["signal_speed"] * 1e9))
        longest = (
            self.radio["header_bytes"] + self.radio["packet_bytes"] + self.scenario["control"].get("piggyback_bytes", 0)
        )
        exchange = (
            self.airtime(longest)
            + 2 * flight
            + ns(self.radio["turnaround_us"] / 1000)
            + self.airtime(self.radio["ack_bytes"])
        )
        total = 0
        for row in table(self.result.folder / "nodes.csv"):
            node, up, on = row["node"], 0, 0
            for slot in range(self.result["slots"]):
                if self.is_up(node, slot // self.slots):
                    rounds = 0 if slot % self.slots else self.rounds * self.round_ns
                    until, frame = self.awake_in(node, by_slot.get(slot, ()), flight, exchange)
                    receiving[node] += frame
                    up, on = up + rounds + self.slot_ns, on + rounds + (until if self.radio["sleep"] else self.slot_ns)
            times = {"sending": sending[node], "receiving": receiving[node], "asleep": up - on}
            times["listening"] = on - sending[node] - receiving[node]
            assert min(times.values()) >= 0
            assert {state: float(row[f"{state}_seconds"]) for state in times} == {s: t / 1e9 for s, t in times.items()}
            total += sum(self.radio.get(f"{state}_w", 0) * time / 1e9 for state, time in times.items())
        assert self.result["energy.joules"] == (pytest.approx(total) if "sending_w" in self.radio else None)

    def awake_in(self, node, signals, flight, exchange):
        """Until when in a slot a radio that may sleep is on, and for how long it takes in a frame."""
        own = {signal["kind"]: self.airtime(signal["bytes"]) for signal in signals if signal["sender"] == node}
        frames = [signal for signal in signals if signal["kind"] != "ack"]
        got = [self.airtime(one["bytes"]) for one in frames if node in [got["node"] for got in one["received"]]]
        missed = [self.airtime(one["bytes"]) for one in frames if node in [*one["lost"], *one["collided"]]]
        longest = max(got if own.keys() - {"ack"} else got + missed, default=0)
        ends = [{"data": exchange, "ack": exchange - flight, "control": length}[kind] for kind, length in own.items()]
        if longest or not own:
            ends.append(flight + (longest or self.airtime(self.radio["header_bytes"])))
        return max(ends), max(longest, sum(got))
