"""Speed and memory, as ratios measured in one run. Arguments choose parts: core, whole, ..."""

import multiprocessing
import os
import platform
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import scipy
from scipy import sparse
from scipy.sparse.linalg import splu

from estimate3d import api
from estimate3d.core.engine.adjust import adjust
from estimate3d.core.engine.system import System
from estimate3d.core.intersection.minimum_distance import intersect_rays, unit_vectors
from estimate3d.core.options import Options
from estimate3d.progress import SILENT
from scripts.package import build
from scripts.profile import Profile
from simulation import scans

from . import continental, diagnosis, problems


def timed(work, repeats=1):
    """The best of some runs, in seconds."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def show(label, value, target=None, at_least=False, detail=""):
    verdict = ""
    if target is not None:
        met = value >= target if at_least else value <= target
        verdict = f"{'≥' if at_least else '≤'} {target:g} {'met' if met else 'MISSED'}"
    print(f"{label:58} {value:7.2f}  {verdict:14} {detail}", flush=True)


def factorisation(count):
    """The yardstick: one SuperLU factorisation of the fixed network's normal matrix."""
    network = problems.grid_network(count)
    state = np.concatenate([network.coordinates.ravel(), network.parameters])
    system = System(network, np.arange(len(network.observations)), state, SILENT)
    design = system.whitening @ system.linearize(state).jacobian
    normal = sparse.csc_matrix(design.T @ design)
    options = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
    return timed(lambda: splu(normal, **options), 3 if count < 10_000 else 1)


def _alone(work, *arguments):
    """Run in a fresh process, whose peak memory is then that of the work."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(work, arguments)


def _peak():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def _adjust(count, variant):
    network, results = problems.grid_network(count, **variant), []
    options = Options(remove_outliers="blunders" in variant)

    def run():
        result = adjust(network, options)
        assert "failed" not in result.positions.status
        assert abs(result.tests.total().variance_factor - 1) < 0.05
        results.append(len(result.removed))

    return timed(run, 2 if count < 10_000 else 1), _peak(), results[0]


def core():
    for count, memory in ((2500, 0.5), (25_000, 3)):
        yardstick, plain = _alone(factorisation, count), 0
        for name, variant in (("fixed", {}), ("free", {"free": True})):
            seconds, peak, _ = _alone(_adjust, count, variant)
            plain = plain or seconds
            show(
                f"{count} points, {name}: core ÷ one factorisation",
                seconds / yardstick,
                8,
                detail=f"{seconds:.2f} s ÷ {yardstick:.2f} s",
            )
            show(f"{count} points, {name}: peak memory in GB", peak, memory)
        show(
            f"{count} points: without ÷ with starting coordinates",
            _alone(_adjust, count, {"starts": False})[0] / plain,
            2,
        )
        seconds, _, removed = _alone(_adjust, count, {"blunders": 50})
        show(
            f"{count} points: removing 50 blunders ÷ plain", seconds / plain, 10, detail=f"{removed} removed"
        )


def causes(folder):
    for label, ratio, target, detail in diagnosis.ratios(folder):
        show(label, ratio, target, detail=detail)


def epochs(folder):
    """From the CSV files to the records of OUTPUT."""
    for every, label in ((10, "a tenth"), (1, "all")):
        both, first = problems.epochs(2500, folder, every)
        assert 50 <= api.compareepochs(*both.values()).values["MOVED"] <= 52
        single = timed(lambda tables=first: api.adjustnetwork(*tables.values()).records(), 3)
        seconds = timed(lambda tables=both: api.compareepochs(*tables.values()).records(), 3)
        show(
            f"2500 points, {label} references: two epochs ÷ one",
            seconds / single,
            4,
            detail=f"{seconds:.2f} s ÷ {single:.2f} s",
        )


def gnss(folder):
    for label, value, target, detail in continental.ratios(folder):
        show(label, value, target, detail=detail)


def rays():
    random, count = np.random.default_rng(1), 100_000
    stations = np.array([[-60.0, -50, 0], [360, -40, 25], [350, 370, 5], [-40, 350, 30]])
    east, north, up = np.moveaxis(random.uniform(0, 300, (count, 1, 3)) - stations, 2, 0)
    azimuth = np.arctan2(east, north) + 2e-5 * random.normal(size=east.shape)
    zenith = np.arctan2(np.hypot(east, north), up)
    origins, target = np.tile(stations, (count, 1)), np.repeat(np.arange(count), 4)
    looped = np.empty((count, 3))

    def batched():
        nearest = intersect_rays(origins, unit_vectors(azimuth.ravel(), zenith.ravel()), target, count)
        return nearest.position, nearest.covariance

    def loop():
        """The paper's equations 2 to 20, for each target."""
        centres, row, column = stations.ravel(), np.arange(12), 3 + np.arange(12) // 3
        identity = np.tile(np.eye(3), (4, 1))
        for index, (a, z) in enumerate(zip(azimuth, zenith)):
            design = np.zeros((12, 7))
            design[:, :3] = identity
            design[row, column] = -np.column_stack(
                [np.sin(z) * np.sin(a), np.sin(z) * np.cos(a), np.cos(z)]
            ).ravel()
            cofactor = np.linalg.inv(design.T @ design)
            solution = cofactor @ (design.T @ centres)
            residual = design @ solution - centres
            cofactor *= residual @ residual / 5
            looped[index] = solution[:3]

    slow, fast = timed(loop), timed(batched, 5)
    assert np.abs(batched()[0] - looped).max() < 1e-8
    show(
        "100,000 targets: numpy loop ÷ minimum-distance core",
        slow / fast,
        25,
        True,
        f"{slow:.2f} s ÷ {fast:.3f} s",
    )


def _fit_cloud(path, rough):
    return api.fittargets(path, rough).values["FAILED"], _peak()


def cloud(folder):
    random, centre = np.random.default_rng(1), np.array([5.0, 3.0, 1.0])
    with open(folder / "large.xyz", "w") as stream:
        np.savetxt(stream, scans.sphere_points(centre, 5000, random), "%.4f")
        block = "".join(f"{x:.4f} {y:.4f} {z:.4f}\n" for x, y, z in random.uniform(-30, 30, (100_000, 3)))
        stream.writelines([block] * 100)
    failed, peak = _alone(_fit_cloud, folder / "large.xyz", [{"id": "T", **dict(zip("xyz", centre + 0.03))}])
    assert not failed
    show("Ten million scan points: peak memory in GB", peak, 1)


def _outputs(folder, *layers):
    return {
        "XLS": folder / "out.xls",
        "HTML": folder / "out.html",
        **{name: folder / f"{name}.gpkg" for name in layers},
    }


def whole(folder, profile):
    grid = problems.grid_gama(2500, folder)
    seconds = timed(lambda: profile.run("adjustgama", **grid, OUTPUT=folder / "OUTPUT.gpkg"), 3)
    if gama := shutil.which("gama-local"):
        command = [
            gama,
            grid["INPUT"],
            "--algorithm",
            "envelope",
            "--cov-band",
            "0",
            "--xml",
            folder / "gama.xml",
        ]
        theirs = timed(lambda: subprocess.run(command, check=True))
        show(
            "2500 points: gama-local ÷ qgis_process",
            theirs / seconds,
            10,
            True,
            f"{theirs:.1f} s ÷ {seconds:.2f} s",
        )
    yardstick = _alone(factorisation, 2500)
    show(
        "2500 points: qgis_process ÷ one factorisation",
        seconds / yardstick,
        25,
        detail=f"{seconds:.2f} s ÷ {yardstick:.2f} s",
    )
    everything = timed(
        lambda: profile.run("adjustgama", **grid, **_outputs(folder, "OUTPUT", "RESIDUALS", "ELLIPSES")), 2
    )
    show("2500 points: all outputs ÷ OUTPUT alone", everything / seconds, 3, detail=f"{everything:.2f} s")


def loading(folder, profile):
    bare = Profile(folder / "bare", build(folder))
    bare.call("plugins", "disable", "estimate3d").check_returncode()
    shutil.rmtree(bare.plugin)
    times = np.array(
        [
            [timed(lambda p=p: p.call("plugins").check_returncode()) for p in (profile, bare)]
            for _ in range(20)
        ]
    )
    loaded, without = np.median(times, axis=0)
    show(
        "qgis_process plugins: per cent added by the plugin",
        100 * (loaded / without - 1),
        5,
        detail=f"{loaded:.3f} s, {without:.3f} s",
    )


def growth(folder, profile):
    """QGIS's own start is taken off both times, or it would flatter the ratio."""
    start = timed(lambda: profile.run("estimate3dcoord", OUTPUT=folder / "out.xls"), 3)
    for label, (algorithm, inputs) in problems.GROWING.items():
        outputs = _outputs(folder, "OBSERVATIONS" if algorithm == "importfieldbook" else "OUTPUT")
        times = []
        for count in (1000, 10_000):
            parameters = {**inputs(count, folder), **outputs}
            times.append(timed(lambda a=algorithm, p=parameters: profile.run(a, **p)))
        # A small job's time drowns in the noise of the start, so the ratio has a floor of 0.5 s.
        ratio = (times[1] - start) / max(times[0] - start, 0.5)
        report = outputs["HTML"].stat().st_size / 1e6
        show(
            f"{label}: n = 10,000 ÷ n = 1,000",
            ratio,
            15,
            detail=f"{times[1]:.1f} s, {times[0]:.1f} s; report {report:.1f} MB",
        )


def main(wanted):
    print(
        f"{platform.machine()}, {os.cpu_count()} cores; Python {platform.python_version()}, numpy "
        f"{np.__version__}, scipy {scipy.__version__}"
    )
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        profile = Profile(folder / "profile", build(folder))
        parts = {
            core: (),
            causes: (folder,),
            epochs: (folder,),
            gnss: (folder,),
            rays: (),
            cloud: (folder,),
            whole: (folder, profile),
            loading: (folder, profile),
            growth: (folder, profile),
        }
        for part, arguments in parts.items():
            if not wanted or part.__name__ in wanted:
                part(*arguments)


if __name__ == "__main__":
    main(sys.argv[1:])
