"""Programs written against a release keep working.

data/interface-*.json lists what each release offered. Those files are never written again. To
freeze a new release, run this file as a script and save what it prints.
"""

import argparse
import inspect
import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import nnjit
from nnjit._cli.arguments import make_parser

RELEASES = sorted((Path(__file__).parent / "data").glob("interface-*.json"))


def describe_parameters(member):
    if not (inspect.isfunction(member) or inspect.isclass(member)):
        return None
    parameters = inspect.signature(member).parameters.values()
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in parameters
    ]


def describe_names():
    owners = {
        "nnjit": nnjit,
        "reference": nnjit.reference,
        "Mesh": nnjit.Mesh,
        "Interpolator": nnjit.Interpolator,
        "Regridder": nnjit.Regridder,
        "Dataset.nni": type(xr.Dataset().nni),
        "DataArray.nni": type(xr.DataArray().nni),
    }
    names = {
        f"{title}.{name}": describe_parameters(getattr(owner, name))
        for title, owner in owners.items()
        for name in dir(owner)
        if not name.startswith("_") or name in ("__call__", "__version__")
    }
    names["nnjit.Regridder"] = None  # users get one from a function, and never construct it
    return names


def describe_flags():
    (commands,) = (a for a in make_parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {
        f"{command} {flag}": {
            "values": action.nargs,
            "default": repr(action.default),
            "required": action.required,
            "choices": list(action.choices or []),
        }
        for command, parser in {"nnjit": make_parser(), **commands.choices}.items()
        for action in parser._actions
        for flag in action.option_strings or [action.dest]
    }


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_names_keep_their_parameters_and_defaults(release):
    present = describe_names()
    for name, released in json.loads(release.read_text())["names"].items():
        assert name in present
        if released is None:
            continue
        positional = [p for p in released if p[1] == "POSITIONAL_OR_KEYWORD"]
        assert present[name][: len(positional)] == positional, name
        for parameter in released:
            assert parameter in present[name], name
        added = [p for p in present[name] if p not in released]
        assert all(default or kind.startswith("VAR") for _, kind, default in added), name


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_flags_keep_their_defaults_and_choices(release):
    present = describe_flags()
    flags = json.loads(release.read_text())["flags"]
    for flag, released in flags.items():
        assert set(released.pop("choices")) <= set(present[flag].pop("choices")), flag
        if released["values"] is None and present[flag]["values"] == "+":
            released["values"] = "+"  # one or more, where there was one
        assert present[flag] == released, flag
    commands = {flag.split()[0] for flag in flags}
    for flag in present.keys() - flags.keys():
        assert not (flag.split()[0] in commands and present[flag]["required"]), flag


POINTS = np.array([(0, 0), (2, 0), (0, 2), (2, 2), (1, 1)], float)
VALUES = 1 + POINTS @ (2, 3)
TARGETS = np.full((3, 4, 2), 0.75)
SURVEY = xr.Dataset({"v": ("n", VALUES)}, {"x": ("n", POINTS[:, 0]), "y": ("n", POINTS[:, 1])})
AXES = {"x": [0.5, 1, 1.5], "y": [0.5, 1]}

FOR_GRADIENTS = [
    *({"outside": rule} for rule in ("nan", "nearest", "project", "linear", "raise")),
    *({"duplicates": rule} for rule in ("mean", "first", "last", "min", "max", "raise")),
    {"max_distance": 5, "threads": 1, "progress": False},
]
FOR_WEIGHTS = [
    *FOR_GRADIENTS,
    *({"method": name} for name in ("sibson", "laplace", "gold", "linear", "nearest", "idw")),
    {"order": 2},
    {"method": "idw", "power": 1, "radius": 5, "k": 3},
]
FOR_REGRIDDERS = [
    *FOR_WEIGHTS,
    {"fill_value": -1, "skipna": False},
    {"scale": "auto"},
    {"scale": (1, 2)},
    {"sphere": True},
]
FOR_VALUES = [
    *FOR_REGRIDDERS,
    {"method": "sibson_c1"},
    {"method": "farin", "gradients": np.tile([2.0, 3.0], (5, 1))},
]


@pytest.mark.parametrize("options", FOR_VALUES, ids=str)
def test_released_options_are_taken_and_results_keep_their_shapes(options):
    mesh = nnjit.Mesh(POINTS)
    assert nnjit.griddata(POINTS, VALUES, TARGETS, **options).shape == (3, 4)
    assert nnjit.Interpolator(POINTS, VALUES, **options)(TARGETS).shape == (3, 4)
    assert SURVEY.nni.interp(**AXES, **options).v.sizes == {"y": 2, "x": 3}
    assert SURVEY.nni.interp_like(xr.Dataset(AXES), **options).v.dims == ("y", "x")
    assert SURVEY.nni.grid(shape=2, region=(0.5, 1) * 2, chunks=1, **options).v.shape == (2, 2)
    if options.get("outside") != "raise":
        assert SURVEY.nni.cross_validate(**options).v.dims == ("n",)
    if any(options is listed for listed in FOR_REGRIDDERS):
        assert SURVEY.nni.regridder(**AXES, **options).weights.shape == (6, 5)
    if any(options is listed for listed in FOR_WEIGHTS):
        assert mesh.weights(TARGETS, **options).shape == (12, 5)
    if any(options is listed for listed in FOR_GRADIENTS):
        assert [m.shape for m in mesh.weight_gradients(TARGETS, **options)] == [(12, 5)] * 2
        assert nnjit.Interpolator(mesh, VALUES, **options).gradient(TARGETS).shape == (3, 4, 2)
        assert SURVEY.nni.gradient(**AXES, **options).v.dims == ("component", "y", "x")


def test_an_interpolator_hands_back_the_mesh_that_it_was_given():
    mesh = nnjit.Mesh(POINTS)
    assert nnjit.Interpolator(mesh, VALUES).mesh is mesh
    surface = nnjit.Interpolator(POINTS, VALUES)
    assert surface.mesh is surface.mesh


if __name__ == "__main__":
    sections = {"names": describe_names(), "flags": describe_flags()}
    bodies = [
        f'"{title}": {{\n'
        + ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in section.items())
        + "\n}"
        for title, section in sections.items()
    ]
    print("{" + ",\n".join(bodies) + "}")
