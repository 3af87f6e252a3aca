"""Exactly uniform plans a second, beside ReCom's steps a second."""

from __future__ import annotations

from benchmarks.measure import measure
from benchmarks.report import Row, figure, memory
from benchmarks.suites.trial import Trial


def from_tables(trial: Trial) -> Row:
    return _run(trial, tables_first=True)


def without_tables(trial: Trial) -> Row:
    return _run(trial, tables_first=False)


def _run(trial: Trial, *, tables_first: bool) -> Row:
    ours = trial.measure_ours("draw", seconds=trial.draw_seconds, tables_first=tables_first)
    rate, setup = ours.readings.get("rate"), ours.readings.get("setup_seconds")
    cells = {
        "First plan": "none" if setup is None else f"{figure(setup)} s",
        "Our plans/s": figure(rate) if rate else f"none: {ours.stopped or 'only a weighted sample'}",
        "Drawn": "" if setup is None else "by rejection" if ours.readings["rejection"] else "from tables",
        "Our memory": memory(ours),
    }
    start = ours.readings.get("start") or trial.measure_ours("optimize").readings.get("districts")
    if not start:
        return Row(cells, None, {"ours": ours})

    theirs = measure(
        "benchmarks.peers.recom:step",
        trial.caps,
        problem=trial.problem,
        start=start,
        seconds=trial.draw_seconds,
    )
    agree = None
    if theirs.finished:
        steps = theirs.readings["rate"]
        cells |= {"ReCom steps/s": figure(steps), "ReCom memory": memory(theirs)}
        cells["Faster, warm"] = f"{figure(rate / steps)}×" if rate else "unknown"
        # The two draw from different distributions, so all they must share is the set of valid plans.
        agree = trial.valid_cost(theirs.readings["districts"]) is not None
    return Row(cells, agree, {"ours": ours, "recom": theirs})
