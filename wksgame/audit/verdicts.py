"""What an audit found. A secret is something that the rules hide from a seat."""

from typing import Literal, TypeAlias

import attrs

from ..game.messages import Fault, Role
from ..text import text_table, wrapped
from .leak_tests import SECRETS, Secret

# An "unrepeatable" agent answers differently even when no secret has changed.
FindingVerdict: TypeAlias = Literal["pass", "leak", "unrepeatable", "not tested"]


@attrs.frozen
class Finding:
    """For one seat and secret: did the harness keep the secret, and did the agent ignore it?"""

    seat: Role
    secret: Secret
    harness: FindingVerdict
    agent: FindingVerdict
    round: int | None = None  # The first round in which the leak shows.
    detail: str | None = None
    command: str | None = None  # Finds the leak again.

    @property
    def is_leak(self) -> bool:
        return "leak" in (self.harness, self.agent)


@attrs.frozen
class AuditReport:
    """The findings of one audit. A match that ends in a `fault` can't be audited, and has none."""

    seed: str
    rounds: int
    findings: list[Finding]
    fault: Fault | None = None
    notes: list[str] = attrs.Factory(list)

    @property
    def leaks(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.is_leak]

    @property
    def unrepeatable(self) -> list[Role]:
        return list(dict.fromkeys(f.seat for f in self.findings if f.agent == "unrepeatable"))

    @property
    def not_judged(self) -> list[Role]:
        """The seats whose agent is unrepeatable, or for which no secret could be tested."""
        judged = {f.seat for f in self.findings if f.agent == "pass"} - {*self.unrepeatable}
        judged |= {leak.seat for leak in self.leaks}
        return list(dict.fromkeys(f.seat for f in self.findings if f.seat not in judged))

    def fails(self, *, strict: bool = False) -> bool:
        return bool(self.leaks or self.fault or (strict and self.not_judged))

    def to_dict(self) -> dict[str, object]:
        return attrs.asdict(self) | {"not_judged": self.not_judged}

    def __str__(self) -> str:
        if fault := self.fault:
            forfeit = f"{fault.seat} forfeits in round {fault.round} ({fault.kind})"
            return f"Not audited: {forfeit} with seed {self.seed}: {fault.message}"
        key = "Each cell is the verdict on the harness / on the agent; - means not a secret."
        lines = [self._table(), "", key]
        lines += [wrapped(f"Note: {note}.") for note in self.notes]
        for seat in self.unrepeatable:
            note = (
                f"The {seat} agent is unrepeatable: it answers differently in identical matches, "
                "so it can't be audited. It may use a clock or a global random generator."
            )
            lines.append(wrapped(note))
        for leak in self.leaks:
            how = "is told" if leak.harness == "leak" else "peeks at"
            evidence = f"In round {leak.round} it {leak.detail}"
            lines.append(f"\nLEAK: {leak.seat} {how} {leak.secret}. {evidence}\n  {leak.command}")
        if self.not_judged:
            lines.append(f"With seed {self.seed}, not judged: {', '.join(self.not_judged)}.")
        elif not self.leaks:
            lines.append(f"No leak found in {self.rounds:,} rounds with seed {self.seed}.")
        return "\n".join(lines)

    def _table(self) -> str:
        cells = {(f.secret, f.seat): f"{f.harness} / {f.agent}" for f in self.findings}
        seats = list(dict.fromkeys(seat for _, seat in cells))
        rows = [["secret", *seats]]
        for secret in sorted({secret for secret, _ in cells}, key=SECRETS.index):
            verdicts = (cells.get((secret, seat), "-").replace("leak", "LEAK") for seat in seats)
            rows.append([secret, *verdicts])
        return text_table(rows)
