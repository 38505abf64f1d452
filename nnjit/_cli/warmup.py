"""nnjit warmup: small jobs that between them reach every kernel."""

import argparse
import contextlib
import itertools
import time
from typing import Any

import numpy as np
import xarray as xr

from .._api.interpolator import Interpolator
from .._api.mesh import Mesh
from .._base.atomic import check_writable
from .._base.methods import METHODS
from .._kernels.compiler import cache
from .arguments import SPACES
from .messages import say


def _exercise_slivers(d: int, sphere: bool) -> None:
    """A rotated lattice has slivers, which need the most digits and make its hull rough."""
    count = {1: 2, 2: 8, 3: 4}.get(d, 2)
    rng = np.random.default_rng(0)
    rotation = np.linalg.qr(rng.normal(size=(d, d)))[0]
    points = np.array(list(itertools.product(range(count), repeat=d))) @ rotation
    targets = rng.uniform(0, count - 1, (9, d))
    targets[:, 0] = 0, 0, 0, 1e-15, 1e-15, 0.5, 0.5, -1, -1
    mesh = Mesh(points, sphere=sphere)
    for method in ("sibson", "laplace", "linear"):
        Interpolator(mesh, points[:, 0], method, outside="project")(targets @ rotation)
    mesh.voronoi_volumes()
    thin = np.vstack([np.zeros(d), np.diag([1.0] * (d - 1) + [1e-9])]) @ rotation
    Interpolator(thin, thin[:, 0], "linear")(thin.mean(axis=0, keepdims=True))


def _exercise_large_jobs(d: int, sphere: bool) -> None:
    """Threads share a large mesh, many points are sorted otherwise, and close targets go in packets."""
    rng = np.random.default_rng(0)
    points = rng.random((40_000 if d < 4 else 3000, d))
    mesh = Mesh(points, sphere=sphere, threads=2)
    Interpolator(mesh, points[:, 0], max_distance=1e-3, threads=2)(points[::-1] / 2 + 0.25)
    if d == 2:
        axis = np.linspace(0.5, 0.501, 130)
        for method in ("sibson", "laplace"):
            Interpolator(mesh, points[:, 0], method)((axis, axis[:, None]))
        if not sphere:
            Interpolator(mesh, points[:, 0]).gradient((axis, axis[:, None]))


def _exercise_lines() -> None:
    """A barrier that crosses a breakline and the hull."""
    points = np.random.default_rng(0).random((20, 2))
    lines: dict[str, Any] = {
        "breaklines": [[(0.2, 0.5, 0), (0.8, 0.5, 1)]],
        "barriers": [[(0.5, -1), (0.5, 2)]],
    }
    surface = Interpolator(points, points[:, 0], outside="nearest", max_distance=9, **lines)
    surface([(0.4, 0.4), (2, 2)])
    surface.cross_validate()
    Interpolator(points, points[:, 0], "nearest", **lines)([(0.4, 0.4)])


def exercise(space: str) -> None:
    """Use every method in one space, at targets inside, ill-conditioned, on the hull and outside."""
    sphere = space == "sphere"
    d = 2 if space == "sphere" else int(space)
    corners = np.array(list(itertools.product((0.0, 1.0), repeat=d)))
    points = np.vstack([corners, np.random.default_rng(0).uniform(0.2, 0.8, (4, d)), corners[:1]])
    targets = np.full((5, d), 0.45)
    targets[1:, 0] = 0, 2, 1 - 1e-15, 1
    targets = np.vstack([targets, points[-2] + 1e-15, points[-2]])
    mesh = Mesh(points, sphere=sphere)
    values = points.sum(axis=1)
    for method, properties in METHODS.items():
        if not properties.is_offered(d, sphere):
            continue
        for dtype in (np.float64, np.float32):
            interpolator = Interpolator(mesh, values.astype(dtype), method, outside="linear")
            interpolator(targets)
            interpolator(tuple(targets.T))
        if properties.has_gradient and not sphere:
            interpolator.gradient(targets)
        if properties.uses_gradients:
            Interpolator(mesh, values, method, gradients="limited")(targets)
    mesh.weights(targets, order=2 if d <= 3 and not sphere else 1)
    mesh.weights(targets, max_edge=0.9, clip=[[(0, 0), (2, 0), (0, 2)]] if d > 1 else None)
    mesh.voronoi_volumes()
    if not sphere:
        Mesh(points, scale=np.eye(d))
    if d <= 3 and not sphere:
        # Slivers need more digits, and many scattered targets are sorted.
        Mesh(
            np.vstack([points, points[-2] + 1e-9, points[-2] - 1e-9 * np.arange(d)])
        ).voronoi_volumes()
        mesh.find_simplex(np.random.default_rng(0).random((300, d)))
    _exercise_slivers(d, sphere)
    _exercise_large_jobs(d, sphere)
    if space == "2":
        _exercise_lines()
    interpolator = Interpolator(mesh, values)
    interpolator.cross_validate()
    interpolator.remove(interpolator.insert(targets[0], 0.0))
    names = [f"axis{k}" for k in range(d)]
    ds = xr.Dataset(
        {"v": ("n", values)},
        {name: ("n", column) for name, column in zip(names, points.T, strict=True)},
    )
    ds.nni.regridder(dict.fromkeys(names, 0.45), sphere=sphere)(ds)


def run(arguments: argparse.Namespace) -> None:
    """Fill the compile cache."""
    if unknown := [space for space in arguments.dims if space not in SPACES]:
        raise ValueError(f"Unknown --dims {unknown[0]!r}. Choose from: {', '.join(SPACES)}.")
    with contextlib.suppress(OSError):
        cache.folder().mkdir(parents=True, exist_ok=True)
    try:
        check_writable(cache.folder() / "kernel")
    except OSError:
        raise OSError(
            f"Cannot write in {cache.folder()}. Set NNJIT_CACHE_DIR to a folder that you can."
        ) from None
    for space in arguments.dims:
        began = time.monotonic()
        exercise(space)
        say(
            f"{'Sphere' if space == 'sphere' else space + 'D'}: ready in "
            f"{time.monotonic() - began:.0f} s"
        )
    print(f"The kernels are cached in {cache.folder()}")
