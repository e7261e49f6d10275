"""What the user says about a sweep, and what the import says back."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, TypeAlias

Mode: TypeAlias = Literal["te", "tm", "x", "y", "rhcp", "lhcp"]
Flip: TypeAlias = Literal["cross", "te", "tm"]
Holes: TypeAlias = Literal["error", "fill", "keep", "scatter"]
Angles: TypeAlias = Literal["incidence", "scan"]
TimeConvention: TypeAlias = Literal["engineering", "physics"]
SymmetryName: TypeAlias = Literal["mirror_x", "mirror_y", "half_turn", "square"]


@dataclass(frozen=True)
class ImportOptions:
    """What a file cannot say. docs/import.md explains each. `cell` is the `[cell]` table of a spec."""

    period_mm: tuple[float, float] | None = None
    frequency_ghz: float | None = None
    theta_deg: float | None = None
    phi_deg: float | None = None
    columns: tuple[str, ...] = ()
    rename: Mapping[str, str] = field(default_factory=dict)
    ignore: tuple[str, ...] = ()
    units: Mapping[str, str] = field(default_factory=dict)
    discrete: tuple[str, ...] = ()
    dimensions: tuple[str, ...] = ()
    modes: tuple[Mode, ...] = ()
    flip: tuple[Flip, ...] = ()
    angles: Angles | None = None
    time_convention: TimeConvention | None = None
    deembed_mm: float | None = None
    metal_reference: Path | None = None
    symmetry: tuple[SymmetryName, ...] = ()
    cell: Mapping[str, Any] | None = None
    holes: Holes | None = None
    allow_gain: bool = False
    axis: tuple[str, ...] = ()
    file_parameter: tuple[str, ...] = ()
    port: str | None = None
    reference_ohm: float | Literal["wave"] | None = None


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
