"""Schedulers that misbehave on purpose."""

import os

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
