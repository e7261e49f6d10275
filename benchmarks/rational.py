"""Fitting the rational model, and its prediction beside that of an SVR which is no more accurate."""

import time

from rational_cases import DIPOLES, STACK, errors_db, query_of
from timing import best_seconds, peak_memory_gib, report

import cellsurrogate as cs

POINTS = 7052

few = DIPOLES.random(100)
(few_s,) = best_seconds(lambda: cs.RationalModel(few), repeats=3)
report("Fitting 100 samples", few_s, " s", at_most=1.5, detail="with the tuning and the error estimate")

many, started = STACK.random(2000), time.perf_counter()
large = cs.RationalModel(many)
report(
    "Fitting 2,000 samples", time.perf_counter() - started, " s", at_most=60, detail=f"{large.sample_count:,} fitted"
)
report("Memory for that", peak_memory_gib(), " GiB", at_most=2)

for name, case, points, count in (("eight dipoles", DIPOLES, 50, 36), ("stacked rectangles", STACK, 7, 100)):
    truth = case.truth(POINTS)
    models = cs.train_svr(case.grid(points)), cs.RationalModel(case.chosen(count))
    svr_db, own_db = (errors_db(model, truth)[0] for model in models)
    assert own_db < svr_db
    detail = f"{own_db:.0f} dB from {count} samples, against {svr_db:.0f} dB from {points ** (case.dimensions - 3):,}"
    for what, method in (("Prediction", "reflection"), ("With slopes", "reflection_and_slopes")):
        calls = [lambda call=getattr(model, method), query=query_of(truth): call(*query) for model in models]  # noqa: B008
        svr_s, own_s = best_seconds(*calls, repeats=9)
        report(
            f"{what} against the SVR, {name}",
            svr_s / own_s,
            at_least=1,
            detail=f"{own_s / POINTS * 1e6:.2g} µs a point; {detail}",
        )
