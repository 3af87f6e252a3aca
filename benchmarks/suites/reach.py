"""How far we get alone, within the caps, on maps at the edge of what can be solved."""

from __future__ import annotations

from benchmarks.measure import Measurement
from benchmarks.report import Row, figure, memory
from benchmarks.suites.optimum import describe_state
from benchmarks.suites.trial import Trial, all_hold


def run(trial: Trial) -> Row:
    entry = trial.entry
    if entry.get("task") == "count" or entry.keys() & {"total", "by_cost"}:
        ours = trial.measure_ours("count", max_cost=entry.get("max_cost"))
        result, first, checks = _describe_count(ours), "", trial.check_known_count(ours)
    else:
        ours = trial.measure_ours("optimize")
        result, checks = describe_state(ours, ours.readings.get("cost")), trial.check_known_optimum(ours)
        trail = ours.readings.get("trail")
        first = (
            "; ".join(f"{cost:,} at {figure(at)} s" for at, cost in (trail[0], trail[-1])) if trail else ""
        )
    cells = {
        "Result": result,
        "First and last plan": first,
        "Warm": f"{figure(ours.seconds)} s",
        "Cold": f"{figure(ours.cold_seconds)} s",
        "Memory": memory(ours),
    }
    return Row(cells, all_hold(checks), {"ours": ours})


def _describe_count(ours: Measurement) -> str:
    if ours.finished:
        return f"{ours.readings['total']:,} plans, exact"
    if "interval" not in ours.readings:
        return f"no count: {ours.stopped or 'failed'}"
    low, high = ("unknown" if end is None else f"{end:.2g}" for end in ours.readings["interval"])
    return f"about {ours.readings['total']:.2g} plans (95% interval {low} to {high})"
