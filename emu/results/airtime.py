"""Control's share of the air, where the air is busiest."""

from collections.abc import Sequence, Set
from typing import Any

from emu.results.delivery import Delivery
from emu.results.overhead import Overhead
from emu.results.statistics import ratio
from emu.scenario.tables import Radio


def airtime(
    radio: Radio,
    names: Sequence[str],
    two_hop: Sequence[Set[int]],
    overhead: Overhead,
    delivery: Delivery,
    seconds: float,
) -> dict[str, Any]:
    """Within two hops no two nodes can send at once, so their airtimes add up."""
    packet = radio.header_bytes + radio.packet_bytes
    control = [
        size + count * radio.header_bytes
        for size, count in zip(overhead.bytes_by_node, overhead.broadcasts_by_node, strict=True)
    ]
    data = [count * packet for count in delivery.sent_by_node]
    control_near, data_near = (
        [mine + sum(map(sent.__getitem__, near)) for mine, near in zip(sent, two_hop, strict=True)]
        for sent in (control, data)
    )
    busiest = max(range(len(names)), key=lambda node: control_near[node] + data_near[node])
    control_seconds, data_seconds = (near[busiest] * 8 / radio.bit_rate for near in (control_near, data_near))
    charged = delivery.delivery_time.summary()["mean"]
    if charged is not None and overhead.broadcasts:
        share = delivery.control_meanwhile / delivery.delivery_time.count / sum(control)
        charged += max(control_near) * share / packet
    return {
        "busiest_node": names[busiest],
        "control_seconds": control_seconds,
        "data_seconds": data_seconds,
        "control_share": ratio(control_seconds, control_seconds + data_seconds),
        "control_share_of_time": ratio(control_seconds, seconds),
        "charged_delivery_time": charged,
    }
