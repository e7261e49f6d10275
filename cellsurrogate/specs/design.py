"""The design spec."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt, model_validator

from cellsurrogate.antenna.aperture import Aperture
from cellsurrogate.antenna.sources.feed import Feed
from cellsurrogate.antenna.sources.pattern import CosinePattern
from cellsurrogate.base.errors import InputError, located
from cellsurrogate.design.reflectarray import Beam, Reflectarray
from cellsurrogate.formats.feeds.reader import read_feed_pattern
from cellsurrogate.specs.methods import OptimizeSpec, SynthesisSpec
from cellsurrogate.specs.models import ModelSpec
from cellsurrogate.specs.table import Spec, SpecPath, files_named, load_spec
from cellsurrogate.specs.targets import TargetSpec


class ApertureSpec(Spec):
    cells: tuple[PositiveInt, PositiveInt]
    outline: Literal["rectangle", "ellipse"] = "rectangle"


class FeedSpec(Spec):
    position_mm: tuple[float, float, float]
    aim_mm: tuple[float, float] = (0.0, 0.0)
    q: NonNegativeFloat | None = None
    q_e: NonNegativeFloat | None = None
    q_h: NonNegativeFloat | None = None
    pattern: SpecPath | None = None
    pattern_frequency_ghz: list[PositiveFloat] | None = None

    @model_validator(mode="after")
    def _one_pattern(self) -> Self:
        given = self.model_fields_set - {"position_mm", "aim_mm"}
        if given not in ({"q"}, {"q_e", "q_h"}, {"pattern"}, {"pattern", "pattern_frequency_ghz"}):
            raise InputError("the feed needs one pattern. Give q, or both q_e and q_h, or a pattern file.")
        return self

    def to_feed(self) -> Feed:
        if self.pattern:
            return Feed(self.position_mm, read_feed_pattern(self.pattern, self.pattern_frequency_ghz), self.aim_mm)
        q_e, q_h = (self.q or 0.0 if q is None else q for q in (self.q_e, self.q_h))
        return Feed(self.position_mm, CosinePattern(q_e, q_h), self.aim_mm)


class BeamSpec(Spec):
    """`band_target` names only the keys of `target` that differ away from the design frequency."""

    feed: FeedSpec
    target: TargetSpec
    band_target: TargetSpec | None = None
    weight: PositiveFloat = 1.0

    @model_validator(mode="before")
    @classmethod
    def _inherit(cls, table: Any) -> Any:
        if isinstance(table, dict) and all(isinstance(table.get(key), dict) for key in ("target", "band_target")):
            return {**table, "band_target": {**table["target"], **table["band_target"]}}
        return table

    def to_beam(self, place: str) -> Beam:
        with located(f"{place}.feed"):
            feed = self.feed.to_feed()
        with located(f"{place}.target"):
            target = self.target.to_target()
        with located(f"{place}.band_target"):
            return Beam(feed, target, self.weight, self.band_target.to_target() if self.band_target else None)


class FarFieldSpec(Spec):
    equivalence: Literal["love", "electric"] = "love"
    frame: Literal["array", "beam"] = "array"


class LayoutSpec(Spec):
    bounds: dict[str, tuple[float, float]] = {}
    min_clearance_mm: PositiveFloat | None = None


class CheckSpec(Spec):
    solver: bool | None = None
    accuracy: Literal["draft", "standard", "fine"] | None = None


class ToleranceSpec(Spec):
    etch_bias_mm: NonNegativeFloat = 0.0
    etch_scatter_mm: NonNegativeFloat = 0.0
    feed_position_mm: NonNegativeFloat = 0.0
    trials: Annotated[int, Field(ge=2, le=100_000)] = 200
    seed: NonNegativeInt = 0


class FabricationSpec(Spec):
    grid_mm: PositiveFloat | None = None
    etch_compensation_mm: float = 0.0
    margin_mm: NonNegativeFloat = 0.0
    min_track_mm: PositiveFloat | None = None
    min_gap_mm: PositiveFloat | None = None


class DesignSpec(ModelSpec):
    title: str | None = None
    frequency_ghz: list[PositiveFloat] = Field(min_length=1)
    polarizations: list[Literal["x", "y", "rhcp", "lhcp"]] = Field(["x", "y"], min_length=1)
    aperture: ApertureSpec
    beams: list[BeamSpec] = Field(min_length=1, max_length=64)
    far_field: FarFieldSpec = FarFieldSpec()
    synthesis: SynthesisSpec | None = None
    layout: LayoutSpec = LayoutSpec()
    optimize: OptimizeSpec | None = None
    check: CheckSpec = CheckSpec()
    tolerance: ToleranceSpec | None = None
    fabrication: FabricationSpec = FabricationSpec()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key, values in (("frequency_ghz", self.frequency_ghz), ("polarizations", self.polarizations)):
            if len(set(values)) < len(values):
                raise InputError(f"{key} has a value twice. Give each once.")
        for frequency in set((self.optimize and self.optimize.frequency_ghz) or []) - set(self.frequency_ghz):
            raise InputError(f"optimize.frequency_ghz has {frequency:g}, which frequency_ghz lacks. Add it there.")
        return self

    def to_antenna(self, period_mm: tuple[float, float]) -> Reflectarray:
        with located("aperture"):
            aperture = Aperture(self.aperture.cells, period_mm, self.aperture.outline)
        beams = tuple(beam.to_beam(f"beams[{index}]") for index, beam in enumerate(self.beams))
        far = self.far_field
        return Reflectarray(
            aperture, beams, tuple(self.frequency_ghz), tuple(self.polarizations), far.equivalence, far.frame
        )


def load_design_spec(path: Path, database: Path | None = None) -> DesignSpec:
    """`database` takes the place of the spec's own."""
    spec = load_spec(path, DesignSpec)
    return spec.model_copy(update={"title": spec.title or path.stem, "database": database or spec.database})


def design_inputs(path: Path) -> list[Path]:
    """The spec, and every file that it names."""
    return [path, *files_named(load_design_spec(path))]
