"""What the parts of the coordinator share."""

from functools import cached_property
from time import perf_counter

from emu.channel.control import channel_notices, check_channels
from emu.channel.links import Links
from emu.channel.reach import Reach
from emu.channel.timeline import Timeline
from emu.coordinator.faults import Faults
from emu.coordinator.roster import Roster
from emu.errors import RunError
from emu.limits import MAX_PERIOD
from emu.protocol.messages import kind_names
from emu.protocol.slots import Schedule
from emu.results.digest import Digest
from emu.scenario import Scenario
from emu.schedulers import registry
from emu.topology import build_network
from emu.traffic import connections


class World:
    """The true state of a run. Making one finds all bad input, and starts nothing."""

    def __init__(self, scenario: Scenario) -> None:
        self.created = perf_counter()
        self.scenario = scenario
        self.kind_names = kind_names(registry.find(scenario.scheduler.name).message_names)
        self.network = build_network(scenario)
        self.connections = connections(scenario, self.network)
        check_channels(scenario, self.network)
        self.reach = Reach(scenario, self.network)
        self.notices = [*self.network.notices, *self.reach.notices(), *channel_notices(scenario, self.network)]
        """What to tell the user before the run."""
        self.faults = Faults(scenario, self.network)
        self.timeline = Timeline(scenario)
        self.digest = Digest()
        self.queues = [0] * len(self.network)
        """Queue lengths, as they follow from what crossed the air. The packets themselves are in the nodes."""
        self.backlogged: set[int] = set()
        self.touched: set[int] = set()
        """The nodes whose queue saw traffic since the frame began."""
        self.node_steps = 0
        self.conflicts = 0

    # Made when first used, as a sweep makes a world for each of its points only to check it.
    @cached_property
    def links(self) -> Links:
        return Links(self.network)

    @cached_property
    def roster(self) -> Roster:
        return Roster(self.links)

    def assign(self, node: int, schedule: Schedule) -> None:
        """Enter a schedule that a scheduler declared."""
        period, slots = schedule
        if not (type(period) is type(slots) is int and 0 < period <= MAX_PERIOD and slots >> period == 0):
            raise RunError(
                f"node {self.network.names[node]} was given {schedule!r:.200}. The period must be a whole number "
                f"from 1 to {MAX_PERIOD:,}, and the slots an integer with bit s for slot s of that period."
            )
        self.roster.assign(node, schedule)
