"""The rational model's errors against the solver, at random points that it never saw.

The arguments choose among the parts: one-angle, estimate, all-angles and europe. By default all are run.
"""

import sys

import numpy as np
from rational_cases import ALL_ANGLES, DIPOLES, PATCH, ROOT, STACK, errors_db, query_of
from timing import report

import cellsurrogate as cs
from cellsurrogate.database.building.cache import cache_folder

#: Over all angles. The targets allow 1,500.
CHOSEN = 430
KEPT = cache_folder() / "benchmarks" / f"eight-dipole-{CHOSEN}.h5"


def judge(what, samples, truth, direct_db, cross_db=None):
    model = cs.RationalModel(samples)
    direct, cross, overall = errors_db(model, truth)
    assert np.isfinite(model.reflection(*query_of(truth))).all()
    detail = f"{model.sample_count:,} fitted; overall {overall:.1f} dB, estimated {model.error_db:.1f} dB"
    report(what, direct, " dB", at_most=direct_db, detail=detail)
    if cross_db is not None:
        report(f"{what}: cross terms", cross, " dB", at_most=cross_db)


def one_angle():
    patch, dipoles = PATCH.truth(100), DIPOLES.truth(800)
    judge("Square patch, 8 even", PATCH.grid(8), patch, -55)
    judge("Square patch, 8 chosen", PATCH.chosen(8), patch, -55)
    judge("Eight dipoles, 64 chosen", DIPOLES.chosen(64), dipoles, -50)
    judge("Eight dipoles, 10 × 10", DIPOLES.grid(10), dipoles, -45)
    judge("Eight dipoles, 10 × 10 with 0.5° of noise", DIPOLES.grid(10, 0.5), dipoles, -38)
    judge("Eight dipoles, 100 random with 0.5° of noise", DIPOLES.random(100, 0.5), dipoles, -38)
    judge("Stacked rectangles, 600 chosen", STACK.chosen(600), STACK.truth(20_000), -40)


def estimate():
    trials = {
        PATCH: [(12, 0), (20, 0.5), (30, 2)],
        DIPOLES: [(40, 0), (64, 0), (60, 1), (100, 0.5)],
        ALL_ANGLES: [(150, 0)],
        STACK: [(100, 0), (200, 0)],
    }
    gaps = []
    for case, kinds in trials.items():
        truth = case.truth(200 if case is PATCH else 2000)
        for count, noise_deg in kinds:
            models = [cs.RationalModel(case.random(count, noise_deg, seed)) for seed in range(100, 108)]
            gaps.append([model.error_db - errors_db(model, truth)[2] for model in models])
    detail = f"{np.size(gaps)} sets of random samples; the median is {np.median(gaps):+.1f} dB off"
    report(
        "Estimates within 6 dB of the true error", 100 * np.mean(np.abs(gaps) <= 6), " %", at_least=90, detail=detail
    )


def all_angles():
    judge(
        f"Eight dipoles at all angles, {CHOSEN} chosen",
        ALL_ANGLES.chosen(CHOSEN, KEPT),
        ALL_ANGLES.truth(1200),
        -50,
        -45,
    )


def europe():
    spec = cs.DesignSpec.load(ROOT / "designs" / "europe.toml").replace(
        tolerance=None, check={}, optimize={"method": "gradient"}
    )
    few = spec.replace(database=ALL_ANGLES.chosen(CHOSEN, KEPT), model="rational")
    patterns = [cs.design_antenna(each).figures["patterns"] for each in (few, spec)]
    for key, name, most_db in (("cp_min_dbi", "CPmin", 0.05), ("xpd_min_db", "XPDmin", 1)):
        own, full = (min(row[key] for row in rows if row["analysis"] == "solver") for rows in patterns)
        detail = f"{own:.2f} against {full:.2f}, by the solver"
        report(
            f"Europe from {CHOSEN} samples, not 380,000: {name}", abs(own - full), " dB", at_most=most_db, detail=detail
        )


if __name__ == "__main__":
    for part in sys.argv[1:] or ["one-angle", "estimate", "all-angles", "europe"]:
        globals()[part.replace("-", "_")]()
