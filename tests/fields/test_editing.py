import copy
import pickle
import signal
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from oracles.exact_delaunay import validate
from support.families import lattice

import nnjit
from nnjit._geometry.edit import TriangulationEditor

SQ = lattice(2, 2)


@pytest.mark.parametrize("regular", [False, True])
@pytest.mark.parametrize("d", [2, 3])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"method": "linear", "duplicates": "max"},
        {"method": "farin", "outside": "linear"},
        {"method": "nearest"},
        {"scale": "auto"},
    ],
    ids=str,
)
def test_any_sequence_of_edits_equals_a_fresh_build(options, d, regular, rng):
    def draw(count):
        return (
            rng.integers(-1, 4, (count, d)).astype(float)
            if regular
            else rng.uniform(-1, 3, (count, d))
        )

    points = draw(25)
    values = rng.normal(size=(25, 2))
    targets = np.round(rng.uniform(-1, 3, (60, d)) * 2) / 2
    surface = nnjit.Interpolator(points, values, **options)
    alive = list(range(25))
    for step in range(60):
        count = rng.integers(1, 4)
        action = rng.integers(3) if len(alive) > 14 else 0
        rows = rng.choice(alive, count, replace=False)
        if action == 0:
            new = draw(count)
            measured = rng.normal(size=(count, 2))
            measured[0, 1] = np.nan if step == 40 else measured[0, 1]
            assert surface.insert(new, measured).tolist() == list(
                range(len(points), len(points) + count)
            )
            alive += range(len(points), len(points) + count)
            points = np.vstack([points, new])
            values = np.vstack([values, measured])
        elif action == 1:
            surface.remove(rows)
            alive = [row for row in alive if row not in rows]
        else:
            points[rows] = draw(count)
            surface.move(rows, points[rows])
        fresh = nnjit.Interpolator(points[alive], values[alive], **options)
        np.testing.assert_allclose(surface(targets), fresh(targets), rtol=1e-12, atol=1e-12)
        assert np.isfinite(fresh(targets)).any()
        if step % 20 == 19 and "scale" not in options:
            validate(surface.mesh)
            np.testing.assert_allclose(
                surface.mesh.voronoi_volumes()[alive], fresh.mesh.voronoi_volumes(), rtol=1e-10
            )
    if options.get("method") != "nearest" or not regular:  # ties between the nearest are arbitrary
        np.testing.assert_allclose(
            surface.cross_validate()[alive], fresh.cross_validate(), atol=1e-10
        )


@pytest.mark.parametrize("counts", [(5, 4), (3, 3, 3)])
def test_a_lattice_can_be_taken_apart_until_it_is_flat(counts, rng):
    points = lattice(*counts)
    surface = nnjit.Interpolator(points, points[:, 0])
    refused = 0
    for row in rng.permutation(len(points)):
        try:
            surface.remove(row)
        except ValueError:
            refused += 1
        validate(surface.mesh)
    assert refused == len(counts) + 1
    assert len(surface.mesh.simplices) == 1


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda f: f.remove([4, 0, 3]), "Too few"),
        (lambda f: f.move([1, 2], [(2, 2), (3, 3)]), "one line"),
        (lambda f: f.insert([(5, 5), (0, 0)], [1, 2]), "repeated"),
        (lambda f: f.move(4, (1, 1)), "repeated"),
        (lambda f: f.remove(7), "no row 7"),
        (lambda f: f.remove([1, 1]), "twice"),
        (lambda f: f.remove([True, False]), "whole numbers"),
        (lambda f: f.insert([(2, 2)], [1, 2]), "shape"),
        (lambda f: f.insert([(2, 2)], [1j]), "do not fit"),
        (lambda f: f.insert([(np.nan, 2)], [1]), "NaN"),
        (lambda f: f.move([0], [(np.inf, 2)]), "infinite"),
    ],
)
def test_a_failed_edit_changes_nothing(edit, message, rng):
    points = np.vstack([SQ, [(0.5, 0.5)]])
    targets = rng.uniform(-1, 2, (200, 2))
    surface = nnjit.Interpolator(points, [1, 2, 4, 8, 16], duplicates="raise")
    before = surface(targets)
    with pytest.raises(ValueError, match=message):
        edit(surface)
    np.testing.assert_allclose(surface(targets), before, rtol=1e-14)
    assert np.array_equal(surface.mesh.points, points)
    assert surface.insert((3, 3), 0).tolist() == [5]


def test_edits_never_change_what_others_share():
    mesh = nnjit.Mesh(SQ)
    surface = nnjit.Interpolator(mesh, np.zeros(4))
    surface.insert((0.5, 0.5), 1)
    snapshot = surface.mesh
    twin = copy.copy(surface)
    pickled = pickle.dumps(surface)
    surface.remove(4)
    surface.insert((0.25, 0.5), 7)
    assert (len(mesh.simplices), len(snapshot.simplices)) == (2, 4)
    assert snapshot.points[4].tolist() == [0.5, 0.5]
    assert twin((0.5, 0.5)) == pickle.loads(pickled)((0.5, 0.5)) == 1
    assert np.isnan(surface.mesh.points[4]).all()
    with pytest.raises(ValueError, match="removed"):
        surface.move(4, (0, 0))


def test_labels_gradients_and_far_points_are_edited_too():
    rocks = nnjit.Interpolator(SQ, list("abcd"), "nearest")
    rocks.insert((0.5, 0.5), "basalt")
    assert rocks((0.45, 0.5)) == "basalt"
    bowl = nnjit.Interpolator(SQ, (SQ**2).sum(axis=1), "farin", gradients=2 * SQ)
    with pytest.raises(ValueError, match="gradients"):
        bowl.insert((2, 2), 8)
    bowl.insert((2, 2), 8, (4, 4))
    assert bowl((1.5, 1.5)) == pytest.approx(4.5)
    ramp = nnjit.Interpolator(SQ, SQ[:, 0])
    ramp.insert((1e100, 0.5), 1e100)
    assert ramp((5e99, 0.5)) == pytest.approx(5e99)


def test_taking_the_mesh_between_edits_does_not_make_it_grow(rng):
    surface = nnjit.Interpolator(rng.random((50, 2)), np.zeros(50))
    for x in rng.random((100, 2)):
        surface.remove(surface.insert(x, 0))
        assert len(pickle.dumps(surface.mesh)) < 200_000


def test_a_query_sees_the_mesh_before_an_edit_or_after_it(rng):
    points = rng.random((300, 2))
    values = rng.normal(size=300)
    spikes = rng.uniform(0.3, 0.7, (10, 2))
    targets = rng.uniform(0.3, 0.7, (20_000, 2))
    before = nnjit.griddata(points, values, targets)
    after = nnjit.griddata(np.vstack([points, spikes]), np.r_[values, [100] * 10], targets)
    surface = nnjit.Interpolator(points, values)

    def edit():
        for _ in range(30):
            surface.remove(surface.insert(spikes, [100] * 10))

    with ThreadPoolExecutor(3) as pool:
        editing = pool.submit(edit)
        for result in pool.map(surface, [targets] * 60):
            assert min(np.abs(result - state).max() for state in (before, after)) < 1e-10
        editing.result()


def test_ctrl_c_waits_for_an_edit_to_be_whole(ctrl_c, monkeypatch):
    real = TriangulationEditor.insert

    def interrupted(editor, point):
        signal.raise_signal(signal.SIGINT)
        return real(editor, point)

    surface = nnjit.Interpolator(SQ, np.zeros(4))
    monkeypatch.setattr(TriangulationEditor, "insert", interrupted)
    with pytest.raises(KeyboardInterrupt):
        surface.insert([(0.25, 0.5), (0.75, 0.5)], [1, 2])
    assert surface([(0.25, 0.5), (0.75, 0.5)]).tolist() == [1, 2]
