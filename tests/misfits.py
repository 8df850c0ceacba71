"""Schedulers that misbehave on purpose."""

import os
import time
from typing import ClassVar

from emu.protocol.messages import LOAD, POLL, RELEASE, VOTE
from emu.protocol.slots import Schedule
from emu.schedulers.base import Scheduler
from emu.schedulers.local_voting import LocalVoting


class Cheat(Scheduler):
    """Takes every slot without asking."""

    def act(self, now):
        self.schedule = Schedule(1, 1)


class _Trouble(LocalVoting):
    def act(self, now):
        super().act(now)
        if self.context.node == 3 and now.frame >= 5:
            self.trouble()

    def speak(self, now):
        messages = super().speak(now)
        self.timer = now.number + 1
        return messages


class Raises(_Trouble):
    def trouble(self):
        raise ZeroDivisionError("no load to divide by")


class Exits(_Trouble):
    def trouble(self):
        os._exit(3)


class Hangs(_Trouble):
    def trouble(self):
        while True:
            pass


class Prints(_Trouble):
    def trouble(self):
        print("thinking aloud", flush=True)


class Babbler(Scheduler):
    """Sends what JSON has no form for, and bodies that do not fit their kinds. Node 4 goes on for too long."""

    def speak(self, now):
        if now.number:
            return {}
        if self.context.node == 4:
            return {33: bytes(300_000)}
        return {
            32: {1: b"\0\xff", "1": float("nan"), (2, 3): float("-inf")},
            127: (None, True, -300, 0.5, {"é": ""}, 1 << 20000, 1 << 53, -(1 << 60), -(1 << 70)),
            LOAD: "heavy",
            POLL: (99,),
            RELEASE: -1,
            VOTE: -1.25,
        }


class Dawdles(LocalVoting):
    """Node 3 takes too long over its first request, and over its first packet."""

    def __init__(self, context):
        super().__init__(context)
        self.naps = {"request", "packet"} if context.node == 3 else set()

    def nap(self, over):
        if over in self.naps:
            self.naps.remove(over)
            time.sleep(0.1)

    def speak(self, now):
        if self.reservation.own.pending:
            self.nap("request")
        return super().speak(now)

    def sent(self, slot):
        self.nap("packet")


class Mute(Scheduler):
    """Never takes a slot."""


class Gambles(LocalVoting):
    """Draws from outside its own stream."""

    def speak(self, now):
        return {**super().speak(now), 40: os.urandom(4)}


class Telepath(LocalVoting):
    """Knows what no message told it, as long as the nodes share a process."""

    seen: ClassVar = {}

    def speak(self, now):
        self.seen[self.context.node] = now.number
        messages = super().speak(now)
        return {**messages, 40: self.context.node + 1 in self.seen} if messages else {}


class Misnamed(Scheduler):
    message_names: ClassVar = {5: "mine"}
