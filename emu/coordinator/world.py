"""What the parts of the coordinator share."""

from time import perf_counter

from emu.channel.control import check_channels
from emu.channel.links import Links
from emu.channel.timeline import Timeline
from emu.coordinator.faults import Faults
from emu.coordinator.roster import Roster
from emu.protocol.messages import kind_names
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
        self.faults = Faults(scenario, self.network)
        self.timeline = Timeline(scenario)
        self.links = Links(self.network)
        self.roster = Roster(self.links)
        self.digest = Digest()
        self.queues = [0] * len(self.network)
        """Queue lengths, as they follow from what crossed the air. The packets themselves are in the nodes."""
        self.backlogged: set[int] = set()
        self.touched: set[int] = set()
        """The nodes whose queue saw traffic since the frame began."""
        self.node_steps = 0
        self.conflicts = 0
