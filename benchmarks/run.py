"""The workloads, beside the peers.

python benchmarks/run.py [WORKLOAD ...] [--timeout SECONDS] [--chart FILE.png] [--quick] [--avx2]
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from contenders import CONTENDERS, THREADS, run_cgal
from harness import AVX2, isolated, print_table
from workloads import WORKLOADS

HERE = Path(__file__).parent
SIBSON_PEERS = ("CGAL", "natinterp3d", "MetPy")
AGREEMENT = 1e-6  # the values lie in 0..1


def compile_driver(folder, processor):
    flags = f"-std=c++17 -O3 -DNDEBUG -march={processor}".split()
    source = HERE / "cgal_driver.cpp"
    try:
        subprocess.run(
            ["g++", *flags, source, "-o", folder / "cgal_driver", "-lgmp", "-lmpfr"], check=True
        )
    except (FileNotFoundError, subprocess.CalledProcessError):
        sys.exit("The CGAL driver did not compile. Install g++ and libcgal-dev.")


def dispute(name, workload, folder):
    """Whether a Sibson peer's answers bear ours out, and what to say if they do not simply agree.

    Where natinterp3d differs, CGAL is asked about the worst targets.
    """
    ours = np.load(folder / "nnjit.npy")
    theirs = np.load(folder / f"{name}.npy")
    gaps = np.abs(ours - theirs)
    # natinterp3d also answers outside the hull.
    gaps[np.isnan(ours) & ~np.isnan(theirs) & (name != "natinterp3d")] = np.inf
    disputed = np.flatnonzero(gaps > AGREEMENT)
    if not len(disputed):
        return True, None
    message = f"{name} differs by over {AGREEMENT:g} at {len(disputed):,} targets of {workload}."
    if name != "natinterp3d":
        return False, message
    points, values, targets = WORKLOADS[workload]()
    worst = disputed[np.argsort(gaps[disputed])[-200:]]
    gap = np.abs(run_cgal(points, values, targets[worst], folder)[0] - ours[worst]).max()
    return (
        gap < AGREEMENT,
        f"{message} At the worst {len(worst)}, CGAL is within {gap:.0e} of nnjit.",
    )


def measure(workload, folder, timeout, quick):
    points = WORKLOADS[workload]()[0]
    in_2d = points.shape[1] == 2
    absent = {"natinterp3d", "HXT"} if in_2d else {"MetPy"}
    absent |= {"SciPy linear", "MetPy"} if quick else set()
    figures = {"samples": len(points), "peer": "CGAL" if in_2d else "natinterp3d", "verdicts": []}
    for name in (name for name in CONTENDERS if name not in absent):
        print(f"{workload}: {name}", file=sys.stderr, flush=True)
        figures[name] = isolated(HERE / "contenders.py", name, workload, folder, timeout=timeout)
        if isinstance(figures["nnjit"], str):
            sys.exit(f"nnjit {figures['nnjit']}")
    figures["CGAL"] = figures["nnjit"]["CGAL"]
    for name in (*SIBSON_PEERS, "SciPy linear"):
        if isinstance(figures.get(name), dict):
            gaps = np.abs(np.load(folder / "nnjit.npy") - np.load(folder / f"{name}.npy"))
            figures[name]["differs"] = float(np.nanmax(gaps))
            if name in SIBSON_PEERS:
                figures["verdicts"].append(dispute(name, workload, folder))
    return figures


def ratio(figures, peer, key):
    theirs = figures.get(peer, "")
    return theirs[key] / figures["nnjit"][key] if isinstance(theirs, dict) else theirs


def cells(found):
    if isinstance(found, str):
        return [found, *[""] * 6]
    times = ("build", "build_all", "query", "query_all", "whole")
    row = [
        np.format_float_positional(found[k], 3, fractional=False, trim="-") if k in found else ""
        for k in times
    ]
    row[2] += "*" if found.get("scaled") else ""
    row.append(f"{found['memory'] / 1e6:.0f}" if "memory" in found else "")
    return [*row, f"{found['differs']:.0e}" if "differs" in found else ""]


def show(results):
    rows = [
        [workload, name, *cells(found)]
        for workload, figures in results.items()
        for name in ("nnjit", "CGAL", *list(CONTENDERS)[1:])
        if (found := figures.get(name))
    ]
    print_table(
        [
            "workload",
            "library",
            "build s",
            f"build s, {THREADS} threads",
            "queries s",
            f"queries s, {THREADS} threads",
            "whole job s",
            "peak MB",
            "differs by",
        ],
        rows,
    )
    print("* timed on a part of the targets, and scaled up\n")
    rows = []
    for workload, figures in results.items():
        ours = figures["nnjit"]
        ratios = (
            ratio(figures, figures["peer"], "query"),
            ratio(figures, "CGAL", "build"),
            ratio(figures, "HXT", "build"),
            ours["query"] / ours["query_all"],
            ours["build"] / ours["build_all"],
            ratio(figures, "SciPy linear", "whole"),
        )
        rows.append(
            [
                workload,
                figures["peer"],
                *(r if isinstance(r, str) else f"{r:.2f}×" for r in ratios),
                f"{ours['memory'] / figures['samples']:,.0f}",
            ]
        )
    print_table(
        [
            "workload",
            "peer",
            "queries vs peer",
            "build vs CGAL",
            "build vs HXT",
            f"queries, {THREADS} threads vs 1",
            f"build, {THREADS} threads vs 1",
            "whole job vs SciPy linear",
            "bytes a sample",
        ],
        rows,
    )


def chart(results, path):
    from matplotlib.figure import Figure

    figure = Figure((8, 4.4), dpi=100, layout="constrained")
    axes = figure.subplots()
    speeds = {
        f"{w} ({f['peer']})": r
        for w, f in results.items()
        if isinstance(r := ratio(f, f["peer"], "query"), float)
    }
    axes.bar_label(
        axes.barh(list(speeds), list(speeds.values()), color="#2b7bba"), fmt="%.1f×", padding=3
    )
    axes.axvline(1, color="black", linewidth=1)
    axes.invert_yaxis()
    axes.set(xscale="log", xlabel="times as fast as the peer, one thread", title="Sibson queries")
    axes.margins(x=0.12)
    figure.savefig(path)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("workloads", nargs="*", metavar="WORKLOAD", help=", ".join(WORKLOADS))
    parser.add_argument("--timeout", type=int, default=300)
    parser.add_argument("--chart")
    parser.add_argument("--quick", action="store_true", help="leave out SciPy and MetPy")
    parser.add_argument("--avx2", action="store_true", help="compile both sides without AVX-512")
    arguments = parser.parse_args()
    os.environ.update(AVX2 if arguments.avx2 else {})
    with tempfile.TemporaryDirectory() as folder:
        compile_driver(Path(folder), "haswell" if arguments.avx2 else "native")
        results = {
            w: measure(w, Path(folder), arguments.timeout, arguments.quick)
            for w in arguments.workloads or WORKLOADS
        }
    show(results)
    if arguments.chart:
        chart(results, arguments.chart)
    verdicts = [verdict for figures in results.values() for verdict in figures["verdicts"]]
    remarks = [remark for _, remark in verdicts if remark]
    agreeing = len(verdicts) - len(remarks)
    print(f"{agreeing} of {len(verdicts)} Sibson comparisons agree to {AGREEMENT:g}.", *remarks)
    return not verdicts or not all(borne_out for borne_out, _ in verdicts)


if __name__ == "__main__":
    sys.exit(main())
