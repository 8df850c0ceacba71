"""The scenarios that several cases run, as settings."""

from typing import Any

NO_PROFILE = {"radio.profile": "none"}
"""What every case runs on unless it names a radio, so that its figures compare from release to release."""

STEADY = {"control.mode": "ideal", "traffic.kind": "poisson", "traffic.arrival_rate": 0.001, "run.max_slots": 300_000}

SLOTS_A_MINUTE = 5455
"""With no profile, whose frame has ten slots in 110 ms."""


def reporting_grid(minutes: int = 10) -> dict[str, Any]:
    """10 by 10 nodes with four neighbours each. All report to a corner once a minute, spread evenly over it."""
    flows = [
        {"source": node, "destination": 0, "start": node * 37 % 100 * SLOTS_A_MINUTE // 100} for node in range(1, 100)
    ]
    return {
        "topology": {"kind": "grid", "nodes": 100, "size": 10, "range": 1.2},
        "traffic": {"kind": "flows", "flows": flows, "packets": minutes, "interval": SLOTS_A_MINUTE},
    }
