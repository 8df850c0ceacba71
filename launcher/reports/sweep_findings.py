"""What a sweep found, in sentences."""

from collections import Counter
from collections.abc import Sequence

from launcher.comparable import obstacle
from launcher.reports.layout import for_means
from launcher.reports.names import panel_title, title, value_name
from launcher.sweeps.labels import Label
from launcher.sweeps.manifest import Manifest
from launcher.sweeps.means import Estimate, Group, conflicts, misfit, partial_times, starvation
from launcher.sweeps.metrics import is_fairness
from launcher.wording import Finding, counted, number


def with_interval(found: Estimate) -> str:
    return (
        number(found.mean) + ("" if found.ci95 is None else f" ± {number(round(found.ci95, 12))}") + "*" * found.partial
    )


def findings(manifest: Manifest, groups: Sequence[Group], metrics: Sequence[str]) -> list[Finding]:
    layout = for_means(manifest)
    rivals = layout.series or layout.x
    return [_finding(groups, metric, rivals) for metric in metrics]


def doubts(groups: Sequence[Group], metric: str, mark: str) -> str:
    """Those of the page's warnings that a figure of the metric has to carry, as it is shown without the page."""
    is_too_fast = metric.endswith("_ms") and misfit(groups)
    notes = [
        conflicts(groups) if metric != "conflicts" else "",
        partial_times(groups, [metric], mark),
        "The bytes would not fit their rounds or slots, so no such radio would reach these times." * bool(is_too_fast),
    ]
    return " ".join(filter(None, notes))


def unmeasured(groups: Sequence[Group], metric: str) -> str:
    """What to say beside a time that only conflicts which ended have. A run without one has no time, not one of 0."""
    if not metric.startswith(("mobility.conflict_ms.", "mobility.safe_after_ms.")):
        return ""
    lacking = sum(group.averaged - (group.means[metric].n if metric in group.means else 0) for group in groups)
    words = [f"Left out, as they had no such time: {counted(lacking, 'run')}."] if lacking else []
    if any(found and found.mean for found in (group.means.get("mobility.conflicts.open") for group in groups)):
        words.append("Conflicts still open at the end of a run are not timed.")
    return " ".join(words)


def _finding(groups: Sequence[Group], metric: str, rivals: str | None) -> Finding:
    measured = sorted((group for group in groups if metric in group.means), key=lambda group: group.means[metric].mean)
    low, high = (number(group.means[metric].mean) for group in (measured[0], measured[-1]))
    if len(measured) == 1:
        words = f"The mean is {_at(measured[0], metric)}."
    elif why := obstacle(metric, [group.coverage for group in measured]):
        words = f"The points are not ranked all together, as {why}."
        words += _leader(groups, metric, rivals) if rivals else ""
    elif measured[0].means[metric].mean == measured[-1].means[metric].mean:
        words = f"The mean is the same at all {len(measured):,} points that have one."
    else:
        words = f"The mean runs from {_at(measured[0], metric)} to {_at(measured[-1], metric)}."
        words += _leader(groups, metric, rivals) if rivals else ""
    words += f" {starvation(groups)}" if is_fairness(metric) else ""
    words = f"{words} {unmeasured(groups, metric)}".rstrip()
    mark = " (partial)" * any(group.means[metric].partial for group in measured)
    return Finding(title(metric), (low if low == high else f"{low} to {high}") + mark, words)


def _at(group: Group, metric: str) -> str:
    remarks = [
        panel_title(group.point.labels, [group.point]).replace("\n", ", "),
        *(f"{counted(count, 'run')} {name}" for name in ("unfinished", "failed") if (count := group.counts[name])),
    ]
    where = "; ".join(filter(None, remarks))
    return with_interval(group.means[metric]) + (f" ({where})" if where else "")


def _leader(groups: Sequence[Group], metric: str, key: str) -> str:
    """Compares like with like, and only where no run failed and nothing can have won by dropping."""
    settings: dict[tuple[Label, ...], list[Group]] = {}
    for group in groups:
        settings.setdefault(tuple(v for k, v in group.point.labels.items() if k != key), []).append(group)
    fair = [
        rivals
        for rivals in settings.values()
        if len(rivals) > 1 and all(metric in group.means and not group.counts["failed"] for group in rivals)
        if not obstacle(metric, [group.coverage for group in rivals])
    ]
    more_is_better = any(word in metric for word in ("throughput", "goodput", "packets.delivered")) or is_fairness(
        metric
    )
    sign, extreme = (-1, "highest") if more_is_better else (1, "lowest")
    leads: Counter[Label] = Counter()
    clear: Counter[Label] = Counter()
    for rivals in fair:
        first, *others = sorted(rivals, key=lambda group: sign * group.means[metric].mean)
        best, rest = first.means[metric], [group.means[metric] for group in others]
        if best.mean != rest[0].mean:
            leads[first.point.labels[key]] += 1
            clear[first.point.labels[key]] += all(_apart(best, other) for other in rest)
    if len(settings) == 1 or not leads:
        return ""
    label, count = leads.most_common(1)[0]
    name = (
        value_name(key, label)
        if key.removesuffix(".name") == "scheduler"
        else f"{title(key, [group.point for group in groups])} = {value_name(key, label)}"
    )
    words = f" It is {extreme} for {name} in {count:,} of {counted(len(fair), 'setting')}"
    words += f", in {clear[label]:,}" if clear[label] else ", but never"
    words += " with an interval clear of all the others."
    if skipped := len(settings) - len(fair):
        words += f" Not compared, as runs or means are lacking or partial: {counted(skipped, 'setting')}."
    return words


def _apart(a: Estimate, b: Estimate) -> bool:
    return a.ci95 is not None and b.ci95 is not None and abs(a.mean - b.mean) > a.ci95 + b.ci95
