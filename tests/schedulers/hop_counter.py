"""A plug-in in a file of its own: every node process loads it, and a test module takes long to import."""

from emu.plugin import Schedule, Scheduler


class Counter(Scheduler):
    """Node n owns slot n, and records how far each of its packets has to go."""

    def act(self, now):
        self.schedule = Schedule(self.context.slots, 1 << self.context.node)

    def sent(self, slot):
        queue = self.context.queue
        next_hop, hops = queue.route(destination := queue.destinations(1)[0])
        assert (next_hop in self.context.neighbours, queue.route(self.context.node)) == (True, None)
        self.context.record(f"from_{self.context.node}_to_{destination}", hops)
