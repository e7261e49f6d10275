"""What an import says back."""

import shlex
from collections.abc import Iterable
from dataclasses import dataclass, field


@dataclass
class Findings:
    """Collects, once each, how the columns were read, what was assumed and what looks wrong."""

    readings: dict[str, str] = field(default_factory=dict)
    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def assume(self, text: str) -> None:
        if text not in self.assumptions:
            self.assumptions.append(text)

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)


def listed(items: Iterable[object], most: int = 6, joint: str = ", ") -> str:
    """The first few of some items, and the number of the rest."""
    texts = list(dict.fromkeys(map(str, items)))
    return joint.join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


def option(name: str, *values: str) -> str:
    """An option with each of some values, as it is typed."""
    return " ".join(f"--{name} {shlex.quote(value)}" for value in dict.fromkeys(values))
