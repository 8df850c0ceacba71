"""A scheduler that speaks in its slots."""

from emu.schedulers.nama import Nama


class Riders(Nama):
    speaks_in_slots = True
    piggyback_bytes = 12
    message_names = {32: "greeting"}  # noqa: RUF012

    def speak(self, now):
        return super().speak(now) if now.frame < 0 else {32: 1}
