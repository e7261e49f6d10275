"""Our NSGA-II beside pymoo's on the ring problem, with the same objective code and one thread each.

pymoo runs 400 generations of 500. Ours gets more and more generations, from the start each time, until its front has
pymoo's final hypervolume; the time is that of the run which got there, and the median over three seeds.
"""

import argparse
import statistics
import time

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.optimize import minimize as pymoo_minimize
from threadpoolctl import threadpool_limits
from timing import peak_memory_gib, report

from cellsurrogate.search.minimize import minimize
from cellsurrogate.search.pareto import hypervolume
from cellsurrogate.search.plan import Search
from cellsurrogate.studies.ring_arrays.array import RingArray
from cellsurrogate.studies.ring_arrays.problem import RingProblem

POPULATION, GENERATIONS = 500, 400
RINGS = RingProblem(RingArray((6, 12, 18, 24, 30), (0.5, 1.0, 1.5, 2.0, 2.5)))
# As in the study: 3 dB worse than the uniform array in both objectives.
CORNER_DB = (-9.33, -11.38)
OPERATORS = {"the paper's operators": {}, "pymoo's operators": {"crossover_index": 15, "mutation_index": 20}}


class PeerProblem(Problem):
    def _evaluate(self, x, out):
        out["F"] = RINGS(x)


def volume(costs):
    return hypervolume(np.log10(costs) * [20, 10], CORNER_DB)


def ours(generations, seed, settings):
    return minimize(RINGS, RINGS.variables, Search("nsga2", generations * POPULATION, seed, settings=settings))


def seconds_to_reach(target, seed, settings):
    for generations in (400, 600, 900, 1300, 2000):
        result = ours(generations, seed, settings)
        if volume(result.costs) >= target:
            return result.seconds
    return float("inf")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--keep-duplicates", action="store_true", help="spare pymoo its default search for duplicates")
    options = parser.parse_args()

    ours(2, 0, {})
    plain = ours(GENERATIONS, options.seed, {})
    report("Rings: NSGA-II, 400 generations of 500", plain.seconds, " s", at_most=30)
    report("Rings: peak memory", peak_memory_gib(), " GiB", at_most=1)

    peer = NSGA2(POPULATION, eliminate_duplicates=not options.keep_duplicates)
    problem = PeerProblem(n_var=RINGS.variables, n_obj=2, xl=0.0, xu=1.0)
    began = time.perf_counter()
    final = pymoo_minimize(problem, peer, ("n_gen", GENERATIONS), seed=options.seed).F
    peer_seconds, target = time.perf_counter() - began, volume(final)

    for name, settings in OPERATORS.items():
        seconds = statistics.median(seconds_to_reach(target, options.seed + i, settings) for i in range(3))
        report(
            f"Rings: NSGA-II with {name}, speed to pymoo's final hypervolume",
            peer_seconds / seconds,
            at_least=3,
            detail=f"{seconds:.2f} s against {peer_seconds:.1f} s, for {target:.1f} dB²",
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
