"""Timing two things in one run, and printing their ratio beside its target."""

import sys
import time


def best_seconds(*functions, repeats=5):
    """The least time of each function. They take turns, after one call each to warm up."""
    best = [float("inf")] * len(functions)
    for turn in range(repeats + 1):
        for index, function in enumerate(functions):
            start = time.perf_counter()
            function()
            if turn:
                best[index] = min(best[index], time.perf_counter() - start)
    return best


def peak_memory_gib():
    """The most memory that this process has held."""
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**30 if sys.platform == "darwin" else 2**20)


def report(what, value, unit="×", *, at_least=None, at_most=None, detail=""):
    """One row of a Markdown table: what, measured, target, verdict, detail."""
    target, verdict = "", ""
    if at_least is not None:
        target, verdict = f"≥ {at_least:g}{unit}", "met" if value >= at_least else "MISSED"
    if at_most is not None:
        target, verdict = f"≤ {at_most:g}{unit}", "met" if value <= at_most else "MISSED"
    shown = f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
    print(f"| {what} | {shown}{unit} | {target} | {verdict} | {detail} |", flush=True)
