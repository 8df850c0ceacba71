"""Works out each of the README's findings from the table that it rests on."""

from math import ceil

from tests.docs.support import README, column, numbers, rows

SAID = " ".join(README.split())
RIVALS = "lean voting", "Local Voting", "LoBaTS", "DRAND", "Lyui", "NAMA"
VOTING = "Local Voting", "lean voting", "airtime voting"


def span(values, form):
    return f"{min(values):{form}} to {max(values):{form}}"


def test_the_distance_from_the_papers_tables():
    table = rows("validation.md", "Bursts") + rows("validation.md", "Density")
    cells = [numbers(row[name]) for row in table for name in ("Local Voting", "LQF", "LoBaTS", "DRAND", "Lyui")]
    worst = max(abs(ours / published - 1) for ours, _, published in cells)
    assert f"within {ceil(100 * worst)}% of their tables" in SAID


def test_long_bursts_on_real_radios():
    table = rows("overhead.md", "Which scheduler is fastest?")
    assert all(1 / 3 < ratio < 1 / 2 for ratio in column(table, "Local Voting", "802.11a, 1,000"))
    assert "two to three times as fast as DRAND" in SAID
    short = [numbers(row["Local Voting"]) for row in table if row["radio, packet"] == "802.15.4, 20 bytes"]
    assert min(ratio + half for ratio, half in short) > 1
    lean = column(table, "lean voting")
    assert all(ours < min(1, theirs) for ours, theirs in zip(lean, column(table, "Local Voting"), strict=True))
    assert f"{span(lean, '.0%')} of DRAND's time" in SAID
    assert f"from {span(column(table, 'neighbours'), '.0f')} neighbours" in SAID


def test_airtime_voting():
    table = rows("schedulers.md", "In long bursts")
    wifi, sensor = (column(table, "airtime voting / free", radio) for radio in ("802.11a", "802.15.4"))
    assert f"{span(wifi, '.2f')} times as long as Local Voting with free control on 802.11a" in SAID
    lean = column(table, "lean voting / free", "802.15.4")
    assert f"{span(sensor, '.2f')} times on 802.15.4, where lean voting takes {span(lean, '.2f')} times" in SAID
    table = rows("schedulers.md", "In other traffic", 1)
    best = [(row["traffic"], *min(numbers(row[name]) for name in RIVALS)) for row in table]
    assert [abs(ratio - 1) < half for traffic, ratio, half in best if traffic == "5 packets"] == [True, True]
    reports = [1 / ratio for traffic, ratio, _ in best if traffic in ("one report", "periodic")]
    assert f"{span(reports, '.0%')} of that one's time" in SAID


def test_reports_under_the_other_voting_schedulers():
    table = rows("overhead.md", "What if there is less to send?")
    lean, local = (max(column(table, name)) for name in ("lean voting", "Local Voting"))
    assert f"up to {lean:.0f} times as long as under DRAND with lean voting, and up to {local:.0f} times" in SAID


def test_energy():
    table = rows("overhead.md", "Which uses least energy?")
    assert f"{span(column(table, 'lean voting', '802.11a'), '.0%')} of DRAND's energy" in SAID
    drand, lean, local = (column(table, name, "802.15.4") for name in ("DRAND, mJ", "lean voting", "Local Voting"))
    assert f"{span(drand, '.0f')} mJ a packet, against {span(lean, '.1f')} times that for lean voting" in SAID
    assert f"{span(local, '.1f')} times for Local Voting" in SAID


def test_propagation_and_the_two_hop_rule():
    table = rows("overhead.md", "How long does a load take to go two hops?")
    table = [row for row in table if row["scheduler"] == "Local Voting"]
    for radio in "802.11a", "802.15.4":
        times = [
            round(ms, -1) for name in ("8 neighbours", "13", "23", "19, line") for ms in column(table, name, radio)
        ]
        assert any(f"{span(times, '.0f')} ms{words} on {radio}" in SAID for words in ("", " to go two hops"))
    table = rows("overhead.md", "How often does the two-hop rule fail?")
    wifi, sensor = (
        max(share for side in (40, 29, 20) for share in column(table, f"side {side}", radio))
        for radio in ("802.11a", "802.15.4")
    )
    assert f"up to {wifi:.0f}% of transmissions collide on 802.11a, and under {ceil(sensor)}% on 802.15.4" in SAID


def test_tcp_and_ping():
    table = rows("applications.md", "The schedulers, as TCP and ping see them")
    drand, local, lean, airtime = column(table, "TCP's goodput, kbit/s")
    assert f"{lean / drand:.1f} and {airtime / drand:.1f} times DRAND's goodput" in SAID
    assert local <= drand
    assert min(table, key=lambda row: numbers(row["ping alone, ms"]))["scheduler"] == "DRAND"


def test_moving_nodes():
    def fastest(which, names):
        """The highest speed at which all these deliver 90% of light traffic."""
        table = rows("mobility.md", "At what speed does each scheduler stop being useful?", which)
        speeds = [speed for speed in table[0] if speed.endswith("m/s")]
        useful = [speed for speed in speeds if all(column(table, speed, name)[0] >= 90 for name in names)]
        return useful[-1].split()[0]

    sensor, wifi, modem = (fastest(which, VOTING) for which in range(3))
    assert f"up to {wifi} m/s on 802.11a, {sensor} m/s on 802.15.4 and {modem} m/s" in SAID
    sensor, wifi, modem = (fastest(which, ("DRAND", "Lyui", "LoBaTS", "NAMA")) for which in range(3))
    assert f"still do at {wifi}, {sensor} and {modem} m/s" in SAID


def test_lean_votings_bytes():
    table = rows("schedulers.md", "Against Local Voting")
    assert f"{span(column(table, 'bytes'), '.0%')} of its control bytes" in SAID
