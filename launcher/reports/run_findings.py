"""What a run found, in sentences. Every number is one of the summary's, or a ratio of two."""

from collections.abc import Mapping
from typing import Any

from emu.results.airtime import misfit_notice
from launcher.applications.notices import application_notices
from launcher.reports.applications import ip_finding, pace_finding
from launcher.reports.moving_findings import conflict_findings, movement
from launcher.reports.radio_findings import radio, radio_findings
from launcher.setting import Setting
from launcher.wording import Finding, bound, counted, drops_by_cause, number, percent


def warnings(summary: Mapping[str, Any]) -> list[str]:
    found, slots = [], counted(summary["slots"], "slot")
    bias = "Times and delays leave out the traffic that was still under way, so they are likely to be too low."
    if summary["partial"]:
        # A node's traceback may follow the first line.
        reason = summary["stopped"].partition("\n")[0].rstrip(".:")
        found.append(f"Partial run: it was cut short after {slots} ({reason}). {bias}")
    elif not summary["completed"]:
        found.append(f"Not completed: the run reached its limit of {slots}. {bias}")
    if "setup" in summary and not summary["setup"]["completed"]:
        found.append("The set-up was not completed when traffic began. The rest of it counts as control traffic.")
    return [*found, *application_notices(summary)]


def findings(summary: Mapping[str, Any], ideal: bool, warmup: int | None, setting: Setting) -> list[Finding]:
    is_timed, has_ip = setting.has_profile, "ip" in summary
    is_only_ip = has_ip and summary["packets"]["generated"] == summary["ip"]["sent"]
    return [
        *([radio(setting)] if is_timed else []),
        *([movement(summary, setting.mobility, warmup)] if setting.mobility else []),
        *([ip_finding(summary["ip"])] if has_ip else []),
        *([pace_finding(summary["realtime"])] if "lag_ms" in summary.get("realtime", ()) else []),
        *([] if is_only_ip else _traffic(summary, warmup, setting)),
        *(conflict_findings(summary) if setting.mobility else [_conflicts(summary, setting.is_sinr)]),
        *_control(summary, ideal, warmup, is_timed),
        *(radio_findings(summary, setting, warmup) if is_timed else []),
        _staleness(summary, ideal, setting),
        *(Finding("Airtime", "does not fit", words) for words in [misfit_notice(summary["airtime"])] if words),
    ]


def _traffic(summary: Mapping[str, Any], warmup: int | None, setting: Setting) -> list[Finding]:
    in_ms = setting.has_profile
    return [
        _delivered(summary, in_ms),
        _delivery_time(summary, warmup, in_ms),
        _fairness(summary, bool(setting.mobility)),
    ]


def _delivered(summary: Mapping[str, Any], in_ms: bool) -> Finding:
    packets = summary["packets"]
    if not packets["generated"]:
        return Finding("Delivered", "no traffic", "No packet was generated.")
    words = f"{packets['delivered']:,} of {counted(packets['generated'], 'packet')} arrived"
    words += ", the applications' included." if "ip" in summary else "."
    if packets["queued"]:
        words += f" Still queued at the end: {packets['queued']:,}."
    if packets["dropped"]:
        words += f" Dropped: {drops_by_cause(summary['drops'])}."
    delay = summary["delay"]
    if delay["mean"] is not None and in_ms:
        words += (
            f" The mean delay was {number(delay['mean_ms'])} ms, and the 99th percentile {number(delay['p99_ms'])} ms."
        )
    elif delay["mean"] is not None:
        words += (
            f" The mean delay was {counted(delay['mean'], 'slot')}, and the 99th percentile {number(delay['p99'])}."
        )
    return Finding("Delivered", percent(packets["delivered"] / packets["generated"]), words)


def _delivery_time(summary: Mapping[str, Any], warmup: int | None, in_ms: bool) -> Finding:
    time, started, finished = summary["delivery_time"], *map(summary["connections"].get, ("started", "finished"))
    words = f"{finished:,} of {counted(started, 'connection')} delivered every packet."
    headline = "not measured"
    if time["mean"] is not None:
        slots, ms = counted(time["mean"], "slot"), f"{number(time['mean_ms'])} ms"
        headline, other = (ms, slots) if in_ms else (slots, ms)
        words += (
            f" {'Those measured' if warmup else 'They' if finished > 1 else 'It'} took {headline} ({other}) on average,"
            f" and the slowest {counted(time['max'], 'slot')}."
        )
    if least := bound(summary):
        words += f" The run took {counted(summary['slots'], 'slot')}; {least}."
    if summary["packets"]["dropped"] and finished < started:
        words += " A connection that lost a packet has no delivery time"
        words += "." if time["mean"] is None else ", so this mean is partial."
    if warmup:
        words += f" Times and delays leave out a warm-up of {counted(warmup, 'slot')}."
    return Finding("Mean delivery time", headline, words)


def _fairness(summary: Mapping[str, Any], moves: bool) -> Finding:
    """Never without starvation, which an index over the traffic that arrived cannot show."""
    indices = {
        "the delivery times of the connections that finished": summary["delivery_time"]["fairness"],
        "the mean delays of those that delivered anything": summary["delay"]["fairness"],
    }
    known = [f"{index:.3f} for {name}" for name, index in indices.items() if index is not None]
    words = f"Jain's index is {', and '.join(known)}. " if known else ""
    unserved, oldest = summary["connections"].get("unserved"), summary["packets"].get("oldest_queued")
    if unserved is None:
        return Finding("Starvation", "not measured", f"{words}The release that saved this run did not look for it.")
    words += f"{counted(unserved, 'connection') if unserved else 'No connection'} had packets and delivered none. "
    if oldest is None:
        words += "No packet was left queued."
    else:
        words += f"The oldest packet still queued had waited {counted(oldest, 'slot')}."
    if (wait := summary["longest_wait"]) is not None:
        words += f" A node with a backlog went up to {counted(wait, 'slot')} without getting a packet through."
        words += " Packets that wait for a route are no backlog." * moves
    headline = f"{unserved:,} unserved" if unserved or wait is None else f"waits of up to {counted(wait, 'slot')}"
    return Finding("Starvation", headline, words)


def _conflicts(summary: Mapping[str, Any], is_sinr: bool) -> Finding:
    conflicts, last, data = summary["conflicts"], summary["last_conflict_frame"], summary["data"]
    # Under SINR any two nodes can interfere, and the audit knows only the links.
    rivals = "nodes that could interfere" + " over a link" * is_sinr
    words = f"No two {rivals} ever had the same slot."
    if conflicts:
        words = f"Two {rivals} had the same slot {counted(conflicts, 'time')}"
        words += "." if last is None else f", last in frame {last:,}."
    words += f" Of {counted(data['transmissions'], 'data transmission')}, {summary['collisions']:,} collided"
    words += f" and {data['lost']:,} failed on the channel or a dead link." if data["lost"] else "."
    return Finding("Conflicts", number(conflicts), words)


def _control(summary: Mapping[str, Any], ideal: bool, warmup: int | None, is_timed: bool) -> list[Finding]:
    if ideal:
        paid = " Only data and acknowledgements took time and energy." * is_timed
        return [Finding("Control cost", "not modelled", f"Control was ideal: free, instant and lossless.{paid}")]
    control, airtime, setup = summary["control"], summary["airtime"], summary.get("setup")
    each, share = control["bytes_per_delivered_packet"], airtime["control_share"]
    words = f"Nodes sent {counted(control['bytes'], 'byte')} in {counted(control['broadcasts'], 'broadcast')}"
    words += ", not counting radio headers." if control["bytes"] else "."
    if each:
        words += f" {'After the warm-up that' if warmup else 'That'} is {number(each)} per delivered packet."
    if control["lost"]:
        words += f" Their neighbours missed {percent(control['lost'] / (control['lost'] + control['receptions']))}."
    if setup:
        words += (
            f" Before that, the set-up took {counted(setup['bytes'], 'byte')} and {number(setup['duration_ms'])} ms."
        )
    after = " after set-up" if setup else ""
    headline = counted(control["bytes"], "byte") if each is None else f"{counted(each, 'byte')} per packet"
    found = [Finding(f"Control cost{after}", headline, words)]
    if share is not None:
        words = (
            f"Within two hops of node {airtime['busiest_node']}, where the air is busiest, control was on the air for "
            f"{number(airtime['control_seconds'])} s and data{' with its acknowledgements' * is_timed} for "
            f"{number(airtime['data_seconds'])} s."
        )
        found.append(Finding(f"Control's share of airtime{after}", percent(share), words))
    return found


def _staleness(summary: Mapping[str, Any], ideal: bool, setting: Setting) -> Finding:
    times = summary["propagation"]
    age = times["decision_age_ms"]
    if age["mean"] is None:
        if ideal:
            why = "Ideal control sees every queue as it is."
        elif setting.mobility:
            why = "It is measured over a node's two hops, and moving nodes have no fixed two hops."
        elif setting.measures_propagation:
            why = "No claim was recorded. Of the built-in schedulers, only Local Voting and lean voting are followed."
        else:
            why = "The run had output.propagation = false."
        return Finding("Staleness", "not measured", why)
    words = (
        f"When a node claimed slots, what it knew of the others was {number(age['mean'])} ms old on average, "
        f"and {number(age['max'])} ms at most."
    )
    if (two_hops := times["two_hop_ms"]["mean"]) is not None:
        words += f" A change took {number(two_hops)} ms on average to travel two hops."
    return Finding("Staleness", f"{number(age['mean'])} ms", words)
