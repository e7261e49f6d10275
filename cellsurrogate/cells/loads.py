"""Lumped loads: a resistor, an inductor and a capacitor, whose values may follow parameters or a named state."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cellsurrogate.base.arrays import Complexes, Floats
from cellsurrogate.base.errors import InputError, suggestion
from cellsurrogate.cells.expression import Length

#: The key of each part, and its unit.
PARTS = {"resistance_ohm": "ohm", "inductance_nh": "nH", "capacitance_pf": "pF"}
CONNECTIONS = ("series", "parallel")
# These stand for an open and a short circuit, so that every load has both an impedance and an admittance.
_MOST_OHM, _LEAST_OHM = 1e12, 1e-12


@dataclass(frozen=True)
class Circuit:
    """The parts that are given, joined in series or in parallel. `name` is that of its state."""

    resistance_ohm: Length | None = None
    inductance_nh: Length | None = None
    capacitance_pf: Length | None = None
    circuit: str = "series"
    name: str = ""

    def __post_init__(self) -> None:
        if self.circuit not in CONNECTIONS:
            raise InputError(f"unknown circuit '{self.circuit}'. {suggestion(self.circuit, CONNECTIONS)}")
        if not self.parts:
            what = f"the state '{self.name}'" if self.name else "the load"
            raise InputError(f"{what} has no part. Give it one or more of: {', '.join(PARTS)}.")

    @property
    def parts(self) -> dict[str, Length]:
        return {key: getattr(self, key) for key in PARTS if getattr(self, key) is not None}

    def impedance_ohm(self, values: Mapping[str, Floats], frequency_ghz: float) -> Complexes:
        s = 2j * np.pi * frequency_ghz
        each: dict[str, Any] = {key: part(values) + 0j for key, part in self.parts.items()}
        if "inductance_nh" in each:
            each["inductance_nh"] = s * each["inductance_nh"]
        if "capacitance_pf" in each:
            each["capacitance_pf"] = 1 / (s * each["capacitance_pf"] / 1000 + 1 / _MOST_OHM)
        if self.circuit == "series":
            return np.asarray(sum(each.values()))
        return np.asarray(1 / sum((1 / (part + _LEAST_OHM) for part in each.values()), 1 / _MOST_OHM))


@dataclass(frozen=True)
class Load:
    """One circuit, or one for each value 0, 1, 2, ... of the parameter `state`."""

    circuits: tuple[Circuit, ...]
    state: str | None = None

    @property
    def parameters(self) -> frozenset[str]:
        used = [part.parameters for circuit in self.circuits for part in circuit.parts.values()]
        return frozenset([self.state] if self.state else []).union(*used)

    def impedance_ohm(self, values: Mapping[str, Floats], count: int, frequency_ghz: float) -> Complexes:
        """(count,), for parameter values of that shape."""
        each = [np.broadcast_to(circuit.impedance_ohm(values, frequency_ghz), count) for circuit in self.circuits]
        return np.array(each)[np.rint(values[self.state]).astype(int) if self.state else 0, np.arange(count)]
