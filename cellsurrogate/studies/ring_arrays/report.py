"""The report of a ring-array study."""

from collections.abc import Sequence

import numpy as np

from cellsurrogate.base.arrays import Complexes
from cellsurrogate.report.figures import panels, picture
from cellsurrogate.report.page import Block, Notice, Paragraph, Picture, Section, Table, number
from cellsurrogate.studies.ring_arrays.comparison import RingComparison
from cellsurrogate.studies.ring_arrays.fronts import RingDesign, RingFront, costs_db, select
from cellsurrogate.studies.ring_arrays.pattern import cut_levels_db

# Below this taper efficiency, errors in the currents raise the side lobes 6 dB more than in a uniform array.
_SUPERDIRECTIVE = 0.25


def ring_summary(comparison: RingComparison) -> list[Block]:
    """The verdict, the selected design beside the baselines, and each method against the reference."""
    return [*_verdict(comparison), _designs(comparison), _standings(comparison)]


def ring_sections(comparison: RingComparison) -> list[Section]:
    selected = comparison.selected
    references = [front for front in (comparison.reference, comparison.free_reference) if front]
    controls: list[Block] = []
    if comparison.amplitude_reference:
        convex = [comparison.reference, comparison.amplitude_reference]
        controls.append(_fronts(comparison, comparison.controls, convex, "One algorithm, with and without phases."))
    return [
        Section(
            "Selected design",
            [_setup(comparison), *_verdict(comparison), _designs(comparison), *_patterns(comparison, selected)],
        ),
        Section("Excitations and currents", [_elements(comparison, selected)]),
        Section(
            "Fronts",
            [
                _fronts(comparison, [*comparison.unseeded, *comparison.seeded], references, "The best of all runs."),
                _standings(comparison),
                Paragraph(
                    "A gap is the directivity lost against the convex front with the same controls, at the same "
                    f"side-lobe level. That front allows for errors of {100 * comparison.study.current_error:g} % "
                    "in the currents, and a design that does not can pass it: its gap is negative. Hypervolumes "
                    f"reach to side lobes of {comparison.corner_db[0]:.2f} dB and a directivity of "
                    f"{-comparison.corner_db[1]:.2f} dB."
                ),
            ],
        ),
        Section("Algorithms against each other", _indicators(comparison)),
        Section("Amplitude alone against amplitude and phase", controls),
    ]


def _setup(comparison: RingComparison) -> Paragraph:
    problem = comparison.study.problem
    coupling = "The elements are not coupled."
    if (source := problem.source_ohm) is not None:
        ohms = f"{source:g}" if source.imag else f"{source.real:g}"
        coupling = f"The elements are coupled half-wave dipoles, fed from {ohms} Ω."
    return Paragraph(
        f"{problem.array.count} elements ({' + '.join(map(str, problem.array.elements))}), with the beam at "
        f"φ = {problem.beam_deg:g}° in the plane θ = 90°. {coupling} Every figure is that of the array factor of "
        "the currents, measured on a fine cut. The main lobe ends at its first minima, and is at most "
        f"{problem.max_main_lobe_deg:g}° wide."
    )


def _verdict(comparison: RingComparison) -> list[Block]:
    study, selected = comparison.study, comparison.selected
    kind = study.problem.directivity

    def described(design: RingDesign) -> str:
        level, loss = costs_db(study.problem, design.figures)[0]
        return f"side lobes of {level:.2f} dB at a {kind} directivity of {-loss:.2f} dB, by '{design.method}'"

    asked = f"{study.goal.side_lobe_db:g} dB"
    if study.goal.directivity_db is not None:
        asked += f" at {study.goal.directivity_db:g} dB"
    blocks: list[Block] = [
        Notice(f"The goal of {asked} is reached: {described(selected)}.", "reached")
        if comparison.margin_db >= 0
        else Notice(f"The goal of {asked} is NOT reached. The nearest design has {described(selected)}.", "missed")
    ]
    if (free := comparison.free_reference) and selected.method == free.method:
        paired = select([front for front in comparison.fronts if front is not free], study.goal)
        blocks.append(
            Paragraph(
                "Its excitations undo the coupling, and so are not bound by the symmetry. "
                f"With symmetric excitations, the choice would be {described(paired)}."
            )
        )
    if (efficiency := selected.figures.taper_efficiency[0]) < _SUPERDIRECTIVE:
        floor_db = 10 * np.log10(0.05**2 / (study.problem.array.count * efficiency))
        blocks.append(
            Notice(
                f"The design's taper efficiency is only {efficiency:.2g}, so it needs accurate currents: random "
                f"errors of 5 % add a floor of {floor_db:.0f} dB to its pattern. A larger convex.current_error "
                "gives a sturdier design."
            )
        )
    return blocks


def _designs(comparison: RingComparison) -> Table:
    columns = ["design", "side lobes, dB", "cut directivity, dB", "sphere directivity, dB"]
    rows = []
    for design in (comparison.selected, *comparison.baselines):
        f = design.figures
        values = (f.side_lobe_db, f.cut_directivity_db, f.sphere_directivity_db, f.main_lobe_deg, f.pointing_error_deg)
        rows.append([design.method, *(number(value[0]) for value in (*values, f.taper_efficiency))])
    columns += ["main lobe, °", "pointing error, °", "taper efficiency"]
    return Table("The selected design and the baselines", columns, rows)


def _standings(comparison: RingComparison) -> Table:
    columns = ["method", "runs", "s a run", "points", "lowest side lobes, dB", "highest directivity, dB"]
    columns += ["mean gap, dB", "largest gap, dB", "hypervolume, dB²", "of one run, dB²"]
    rows = []
    for s in comparison.standings():
        figures = (s.lowest_side_lobe_db, s.highest_directivity_db, s.mean_gap_db, s.largest_gap_db)
        spread = "" if s.run_hypervolume_deviation_db2 is None else f" ± {s.run_hypervolume_deviation_db2:.1f}"
        rows.append(
            [
                *(s.method, str(s.runs), number(s.seconds_per_run, 1), str(s.points)),
                *map(number, figures),
                *(number(s.hypervolume_db2, 1), number(s.run_hypervolume_mean_db2, 1) + spread),
            ]
        )
    return Table("Each front against the convex reference", columns, rows)


def _indicators(comparison: RingComparison) -> list[Block]:
    names = [front.method for front in comparison.unseeded]
    if len(names) < 2:
        return []
    covered = {(entry.first, entry.second): number(entry.value, 3) for entry in comparison.coverages()}
    epsilon = [number(entry.value, 4) for entry in comparison.epsilons()]
    return [
        Table(
            "Set coverage C(A, B): the share of B's front that A's front matches or beats",
            ["A \\ B", *names],
            [[a, *(covered.get((a, b), "–") for b in names)] for a in names],
        ),
        Table(
            "Multiplicative epsilon indicator, with P the best points of all these algorithms; 1 means level with P",
            ["A", "I(P, A)", "I(A, P)"],
            list(zip(names, epsilon[: len(names)], epsilon[len(names) :], strict=True)),
        ),
    ]


def _fronts(
    comparison: RingComparison, searched: Sequence[RingFront], convex: Sequence[RingFront], caption: str
) -> Picture:
    figure, axes = panels(1, 1, 4.6)
    figure.set_figwidth(10)
    plot, goal = axes[0, 0], comparison.study.goal
    for front in searched:
        plot.plot(*(front.costs_db * [1, -1]).T, ".", markersize=4, label=front.method)
    for front, style in zip(convex, ("-", "--"), strict=False):
        plot.plot(*(front.costs_db * [1, -1]).T, style, color="black", linewidth=1, label=front.method)
    plot.axvline(goal.side_lobe_db, color="grey", linewidth=0.8, linestyle=":")
    if goal.directivity_db is not None:
        plot.plot(goal.side_lobe_db, goal.directivity_db, "kx", label="goal")
    chosen = costs_db(comparison.study.problem, comparison.selected.figures)[0] * [1, -1]
    plot.plot(*chosen, "k*", markersize=11, markerfacecolor="gold", label="selected")
    plot.set(xlabel="side-lobe level, dB", ylabel=f"{comparison.study.problem.directivity} directivity, dB")
    plot.grid(alpha=0.3)
    figure.legend(loc="outside right upper", fontsize="small")
    return picture(figure, caption)


def _patterns(comparison: RingComparison, selected: RingDesign) -> list[Picture]:
    array, beam_deg = comparison.study.problem.array, comparison.study.problem.beam_deg
    phi = np.linspace(-180, 180, 3601)

    def plotted(curves: Sequence[tuple[str, Complexes, float]], caption: str) -> Picture:
        figure, axes = panels(1, 1)
        figure.set_figwidth(10)
        plot = axes[0, 0]
        for order, (label, currents, toward_deg) in enumerate(curves):
            plot.plot(phi, cut_levels_db(array, currents, toward_deg, phi), linewidth=1, label=label, zorder=9 - order)
        plot.axhline(comparison.study.goal.side_lobe_db, color="black", linewidth=0.8, linestyle=":", label="goal")
        floor = min(-40, selected.figures.side_lobe_db[0] - 15)
        plot.set(xlim=(-180, 180), ylim=(floor, 2), xticks=range(-180, 181, 60), xlabel="φ, °", ylabel="level, dB")
        plot.grid(alpha=0.3)
        figure.legend(loc="outside right upper", fontsize="small")
        return picture(figure, caption)

    coupling = comparison.study.problem.coupling
    steered = [
        (f"beam at {beam_deg + turn:g}°", selected.excitations[array.rotation(turn)] @ coupling, beam_deg + turn)
        for turn in array.steering_turns_deg()[:6]
    ]
    against = [(design.method, design.currents, beam_deg) for design in (selected, *comparison.baselines[:2])]
    pictures = [plotted(against, "The selected design against Taylor's distribution, in the plane θ = 90°.")]
    if len(steered) > 1:
        pictures.append(plotted(steered, "The selected design, steered by rotating its excitations round each ring."))
    return pictures


def _elements(comparison: RingComparison, selected: RingDesign) -> Picture:
    problem = comparison.study.problem
    positions = problem.array.positions()
    figure, axes = panels(1, 2, 4.6)
    for plot, title, values in zip(
        axes[0], ("excitations", "currents"), (selected.excitations, selected.currents), strict=True
    ):
        weights = values * problem.array.phase_factors(problem.beam_deg)
        dots = plot.scatter(
            positions.real,
            positions.imag,
            s=4 + min(300, 25_000 / len(values)) * np.abs(values) / np.abs(values).max(),
            c=np.angle(weights * weights.sum().conj(), deg=True),
            cmap="twilight_shifted",
            vmin=-180,
            vmax=180,
            edgecolors="grey",
            linewidths=0.5,
        )
        plot.set(title=title, aspect="equal", xlabel="x, wavelengths", ylabel="y, wavelengths")
    figure.colorbar(dots, ax=axes[0], label="phase beyond that of steering, °")
    return picture(figure, "The selected design. The area of a dot shows its amplitude.")
