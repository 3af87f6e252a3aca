"""The outcome of verifying a saved run, one check at a time."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Any, Literal

Outcome = Literal["confirmed", "not reproduced", "different"]

_STATEMENTS = {
    "verified": "Verified: the file is as it was saved, and every result was reproduced.",
    "incomplete": "Not fully verified: no alteration was found, but what is marked “not reproduced” "
    "could not be repeated here, so an alteration of it cannot be ruled out.",
    "altered": "Verification failed: the file differs from what was saved, or from what its settings give.",
}


@dataclass(frozen=True)
class Check:
    subject: str
    outcome: Outcome
    statement: str
    differences: tuple[str, ...] = ()


@dataclass(frozen=True)
class Verdict:
    """`changed_versions` maps each piece of software that differs to its recorded and running version."""

    checks: tuple[Check, ...]
    fingerprint: str
    changed_versions: dict[str, tuple[str, str]]

    @property
    def status(self) -> Literal["verified", "incomplete", "altered"]:
        outcomes = {check.outcome for check in self.checks}
        if "different" in outcomes:
            return "altered"
        return "incomplete" if "not reproduced" in outcomes else "verified"

    @property
    def statement(self) -> str:
        return _STATEMENTS[self.status]

    @property
    def versions_note(self) -> str:
        changes = [f"{name} {then} (now {now})" for name, (then, now) in self.changed_versions.items()]
        return f"The file records other software than is running: {', '.join(changes)}." if changes else ""

    def to_dict(self) -> dict[str, Any]:
        return {"status": self.status, "statement": self.statement, **asdict(self)}
