"""Fitted transformations against simulated truth: python -m benchmarks.transformations"""

import numpy as np

from estimate3d import api
from simulation import transformations

_TRIALS = 100


def misses(result, truth):
    """Of the points that are not common: each coordinate's error, in its sigmas."""
    for row in result.records():
        if not row["common"]:
            yield [(row[axis] - true) / row[f"sigma_{axis}"] for axis, true in zip("enz", truth[row["id"]])]


def named(result):
    return {row["id"] for row in result.records("RESIDUALS") if row["status"] in ("suspect", "removed")}


def transformation_figures(random):
    print(
        f"\nTransformations, {_TRIALS} trials on 5 to 12 common points: RMS of error ÷ sigma; "
        "clean jobs with a cause; with one bad point, and with two of 8 to 12: exactly those named"
    )
    for model in range(4):
        for stated in (True, False):
            ratios, caused, one, two = [], [], [], []
            for _ in range(_TRIALS):
                systems, common = transformations.systems(random, model, int(random.integers(5, 13)))
                source, target = systems.tables(random, common, (0.002 * stated, 0.003), stated)
                result = api.fittransformation(source, target, model=model)
                ratios += misses(result, systems.target)
                caused.append(bool(result.records("CAUSES")))
                for count, right in ((1, one), (2, two))[: 1 + (len(common) >= 8)]:
                    target[count]["enz"[random.integers(3)]] += 10 ** random.uniform(-1, 2)
                    right.append(
                        named(api.fittransformation(source, target, model=model))
                        == set(common[1 : count + 1])
                    )
            print(
                f"  model {model}, {'with' if stated else 'without'} sigmas: "
                f"{np.sqrt(np.mean(np.square(ratios))):.2f}; {np.mean(caused):.3f}; {np.mean(one):.3f}, "
                f"{np.mean(two):.3f}",
                flush=True,
            )


if __name__ == "__main__":
    transformation_figures(np.random.default_rng(1))
