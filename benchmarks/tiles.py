"""Lidar larger than memory: `nnjit grid` in tiles, on generated LAZ files with lakes.

    python benchmarks/tiles.py FOLDER [--millions 20,200] [--repeats 3]

The files are made in the folder and kept, at about 4 bytes a point. A job's scratch space, which is
there too, takes 24 bytes a point. Memory is the peak of all the job's processes together.
"""

import argparse
import math
import os
import subprocess
import sys
import time
from pathlib import Path

import laspy
import numpy as np
import psutil
import pyproj
import rasterio
from harness import print_table

PER_NODE = 8  # points, at a spacing of 1 m
FILE_SIDE = 500  # metres
ORIGIN = np.array([500_000, 5_000_000])
GROUND = 2


def lakes(side):
    """Centres and radii: one lake a quarter of the survey across, and about 6 ponds a square km."""
    rng = np.random.default_rng(0)
    count = round(6 * (side / 1000) ** 2)
    ponds = np.c_[rng.random((count, 2)) * side, rng.uniform(10, 60, count)]
    return np.vstack([[0.4 * side, 0.55 * side, side / 8], ponds])


def points_in(corner, side, waters, rng):
    """Points over one file's square in the order of scan lines, with none on the water."""
    sides = np.minimum(side - corner, FILE_SIDE)
    points = corner + rng.random((round(PER_NODE * sides.prod()), 2)) * sides
    points = points[np.argsort(np.floor(3 * points[:, 1]) * 2 * side + points[:, 0])]
    for *centre, radius in waters:
        if np.abs(corner + sides / 2 - centre).max() < FILE_SIDE / 2 + radius:
            points = points[np.hypot(*(points - centre).T) > radius]
    return points


def write_survey(folder, millions):
    """Square files that hold about so many ground points in all. Returns their paths."""
    folder = folder / f"{millions:g}-million"
    if not (folder / "done").exists():
        folder.mkdir(parents=True, exist_ok=True)
        side = math.sqrt(millions * 1e6 / PER_NODE / 0.925)  # the rest is water
        rng = np.random.default_rng(1)
        for i, j in np.ndindex((math.ceil(side / FILE_SIDE),) * 2):
            x, y = points_in(FILE_SIDE * np.array([i, j]), side, lakes(side), rng).T
            header = laspy.LasHeader(point_format=6, version="1.4")
            header.scales = [0.001] * 3
            header.offsets = [*ORIGIN, 0]
            header.add_crs(pyproj.CRS(32633))
            cloud = laspy.LasData(header)
            cloud.x = ORIGIN[0] + x
            cloud.y = ORIGIN[1] + y
            cloud.z = 40 * np.sin(x / 170) * np.cos(y / 230) + rng.normal(200, 0.03, len(x))
            cloud.classification = np.full(len(x), GROUND)
            cloud.write(folder / f"{i}-{j}.laz")
        (folder / "done").touch()
    return sorted(folder.glob("*.laz"))


def memory_of(process):
    """The resident bytes of a process and its children. Shared pages count for each."""
    try:
        return sum(p.memory_info().rss for p in (process, *process.children(recursive=True)))
    except psutil.Error:
        return 0


def grid(paths, output, flags):
    """The seconds and the peak bytes of one command."""
    command = [sys.executable, "-m", "nnjit", "grid", *paths, output, *flags, "--overwrite"]
    command += ["--where", f"classification=={GROUND}", "--spacing", "1", "--align"]
    began = time.perf_counter()
    peak = 0
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    with psutil.Popen(command, env={**os.environ, "TMPDIR": str(output.parent)}, **quiet) as job:
        while job.poll() is None:
            peak = max(peak, memory_of(job))
            time.sleep(0.1)
        if job.returncode:
            sys.exit(job.stderr.read().decode())
    return time.perf_counter() - began, peak


def difference(path, other):
    """The greatest between two rasters, over the range. It is NaN if their gaps differ."""
    with rasterio.open(path) as first, rasterio.open(other) as second:
        a, b = first.read(1), second.read(1)
    is_alike = np.array_equal(np.isnan(a), np.isnan(b))
    return np.nanmax(np.abs(a - b)) / (np.nanmax(a) - np.nanmin(a)) if is_alike else np.nan


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--millions", default="20,200")
    parser.add_argument("--repeats", type=int, default=3, help="of the first size, in turn")
    arguments = parser.parse_args()
    whole = ["--max-samples", str(2**28)]
    tiled = ["--max-samples", str(2**22)]  # which gives the default's boxes, whatever the memory
    jobs = {
        "in memory, 1 thread": [*whole, "--threads", "1"],
        "in memory, 2 threads": [*whole, "--threads", "2"],
        "tiles, 1 worker": [*tiled, "--workers", "1"],
        "tiles, 2 workers": [*tiled, "--workers", "2"],
        "tiles, 2 threads": [*tiled, "--threads", "2"],
    }
    by_default = {"tiles, 1 worker": ["--workers", "1"], "tiles, 2 workers": ["--workers", "2"]}
    rows = []
    for number, millions in enumerate(map(float, arguments.millions.split(","))):
        paths = write_survey(arguments.folder, millions)
        count = 0
        for path in paths:
            with laspy.open(path) as reader:
                count += reader.header.point_count
        chosen = by_default if number else jobs
        outputs = {name: arguments.folder / f"grid-{i}.tif" for i, name in enumerate(chosen)}
        runs = {name: [] for name in chosen}
        for _ in range(1 if number else arguments.repeats):
            for name, flags in chosen.items():
                runs[name].append(grid(paths, outputs[name], flags))
        for name, own in runs.items():
            seconds = min(seconds for seconds, _ in own)
            peak = max(peak for _, peak in own)
            error = (
                ""
                if number
                else f"{difference(outputs[name], arguments.folder / 'grid-0.tif'):.0e}"
            )
            figures = f"{seconds:.1f}", f"{1e6 * seconds / count:.2f}", f"{peak / 1e9:.2f}", error
            rows.append([f"{count:,}", name, *figures])
    print_table(["points", "job", "seconds", "µs a point", "GB", "difference"], rows)


if __name__ == "__main__":
    main()
