"""The proved optimum, beside HiGHS."""

from __future__ import annotations

import dataclasses
import math

from benchmarks.measure import Measurement, measure
from benchmarks.report import Row, side_by_side
from benchmarks.suites.trial import Trial, all_hold

# Speed targets apply to maps that take HiGHS longer than this, so it always gets as much.
_LEAST_SECONDS = 5.0
_MARGIN = 1.02


def run(trial: Trial) -> Row:
    ours = trial.measure_ours("optimize")
    deciding = _MARGIN * max(_LEAST_SECONDS, trial.highs_ratio * ours.seconds)
    caps = dataclasses.replace(trial.caps, seconds=trial.highs_seconds or min(deciding, trial.caps.seconds))
    theirs = measure(
        "benchmarks.peers.mip:optimize",
        caps,
        problem=trial.problem,
        seconds=caps.seconds,
        threads=caps.threads,
    )
    districts = theirs.readings.get("districts")
    their_cost = trial.valid_cost(districts) if districts else None

    checks = trial.check_known_optimum(ours)
    if "cost" in ours.readings and "districts" in theirs.readings:
        our_low, our_high = _span(ours, ours.readings["cost"])
        their_low, their_high = _span(theirs, their_cost)
        checks += [
            not districts or their_cost is not None,
            max(our_low, their_low) <= min(our_high, their_high),
        ]
    cells = {
        "Optimum": describe_state(ours, ours.readings.get("cost")),
        "HiGHS reached": describe_state(theirs, their_cost),
        **side_by_side("HiGHS", theirs, ours),
    }
    return Row(cells, all_hold(checks), {"ours": ours, "highs": theirs})


def describe_state(side: Measurement, cost: int | None) -> str:
    if side.finished:
        return "no plan exists" if cost is None else f"{cost:,}, proved"
    bound = side.readings.get("lower_bound")
    return ("no plan yet" if cost is None else f"{cost:,}") + (f", bound {bound:,}" if bound else "")


def _span(side: Measurement, cost: int | None) -> tuple[float, float]:
    """Where one side says the optimum lies. It is infinite if no plan exists."""
    high = math.inf if cost is None else cost
    return high if side.finished else side.readings["lower_bound"] or 0, high
