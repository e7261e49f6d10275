"""The `[synthesis]` and `[optimize]` tables of a design spec."""

from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt, model_validator

from cellsurrogate.base.errors import InputError, suggestion
from cellsurrogate.design.optimization.descent import DEFAULT_ITERATIONS, METHODS
from cellsurrogate.search.plan import Search
from cellsurrogate.search.registry import MULTI_OBJECTIVE, SINGLE_OBJECTIVE
from cellsurrogate.specs.mask import MaskSpec
from cellsurrogate.specs.table import Spec

_SEARCH_KEYS = ("budget", "seed", "boundary", "settings")


class _MethodSpec(Spec):
    method: str = "gradient"
    iterations: PositiveInt | None = None
    budget: PositiveInt = 50_000
    seed: NonNegativeInt = 0
    boundary: str = "impenetrable"
    settings: dict[str, float] = {}

    @property
    def is_search(self) -> bool:
        return self.method in (*SINGLE_OBJECTIVE, *MULTI_OBJECTIVE)

    @property
    def search(self) -> Search:
        return Search(self.method, self.budget, self.seed, self.boundary, self.settings)

    @property
    def descent(self) -> tuple[str, int]:
        """The local method and its most iterations. After a search, that is the gradient."""
        method = self.method if self.method in METHODS else "gradient"
        return method, self.iterations or DEFAULT_ITERATIONS[method]

    def _check_method(self, known: tuple[str, ...]) -> None:
        if self.method not in known:
            raise InputError(f"unknown method '{self.method}'. {suggestion(self.method, known)}")
        if self.is_search:
            self.search.all_settings()
        else:
            self._refuse(_SEARCH_KEYS, "an evolutionary method")

    def _refuse(self, keys: tuple[str, ...], use: str) -> None:
        for key in sorted(self.model_fields_set.intersection(keys)):
            raise InputError(f"'{key}' has no effect here: it is for {use}. Remove it.")


class SynthesisSpec(_MethodSpec):
    variables: Literal["cells", "rows", "beams"] = "cells"
    direction_weights: list[Annotated[float, Field(ge=0, le=1)]] = []
    first_sidelobe_db: list[float] = []
    pointing_tolerance_deg: NonNegativeFloat = 0.25

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._check_method(("focus", *METHODS, *SINGLE_OBJECTIVE))
        if self.variables != "cells" and not self.is_search:
            raise InputError(f'variables = "{self.variables}" needs an evolutionary method, such as "ga". Choose one.')
        if self.variables != "beams":
            self._refuse(("direction_weights", "first_sidelobe_db", "pointing_tolerance_deg"), 'variables = "beams"')
        return self


class OptimizeSpec(_MethodSpec):
    frequency_ghz: list[PositiveFloat] | None = Field(None, min_length=1)
    mirror: list[Literal["x", "y"]] = []
    smoothness: NonNegativeFloat = 0.0
    corrections: Annotated[int, Field(ge=0, le=20)] = 0
    refine: bool = False
    objectives: tuple[str, str] | None = None
    point: NonNegativeInt | None = None
    cost: Literal["limits", "mask"] = "limits"
    mask: MaskSpec = MaskSpec()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._check_method((*METHODS, *SINGLE_OBJECTIVE, *MULTI_OBJECTIVE))
        if self.cost == "limits":
            self._refuse(("mask",), 'cost = "mask"')
        elif self.method not in ("gradient", *SINGLE_OBJECTIVE):
            raise InputError(
                f"'{self.method}' does not suit cost = \"mask\". Use one of: gradient, {', '.join(SINGLE_OBJECTIVE)}."
            )
        else:
            self._refuse(("smoothness",), 'cost = "limits"')
        if self.method not in SINGLE_OBJECTIVE:
            self._refuse(("refine",), "a single-objective evolutionary method")
        if self.method not in MULTI_OBJECTIVE:
            self._refuse(("objectives", "point"), f"the methods {', '.join(MULTI_OBJECTIVE)}")
        elif self.objectives is None or len(set(self.objectives)) < 2:
            raise InputError(
                f'\'{self.method}\' needs two objectives, such as ["peak_gain_dbi", "sidelobe_db"]. Add them.'
            )
        else:
            self._refuse(("corrections",), "methods that find one layout")
        return self
