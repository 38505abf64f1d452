"""nnjit validate."""

import argparse
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from .._base.methods import METHODS
from .._base.options import parse_options
from .._fields.dtypes import is_categorical
from .._xarray.operations import cross_validate
from .._xarray.samples import Field, Samples
from .survey import (
    by_own_names,
    check_flags,
    chosen_variables,
    count_samples,
    given_options,
    load_survey,
    named_groups,
)


def _options_for(method: str, methods: list[str], given: dict[str, Any]) -> dict[str, Any]:
    """Among several methods, an option that only some take goes to those."""
    own = {name: METHODS[name].own_options if name in METHODS else () for name in methods}
    for_others = {option for options in own.values() for option in options} - set(own[method])
    kept = {name: value for name, value in given.items() if name not in for_others}
    return {**kept, "method": method}


def _print_table(rows: list[list[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for first, *rest in rows:
        print(
            "  ".join(
                [
                    first.ljust(widths[0]),
                    *(cell.rjust(w) for cell, w in zip(rest, widths[1:], strict=True)),
                ]
            )
        )


def _text(value: Any) -> str:
    return f"{value:.10g}" if isinstance(value, float | np.floating) else str(value)


def _position(samples: Samples, field: Field, name: Hashable, at: dict[Any, Any]) -> Any:
    """One coordinate of a sample: as it is in the file, unless the field has positions of its own."""
    given = samples.ds[name].isel(at, missing_dims="ignore")
    points = field.points
    if points is samples.main and not given.ndim:
        return given.values[()]
    row = np.ravel_multi_index([at[dim] for dim in points.dims], points.shape)
    return points.points[(*(at[dim] for dim in points.step_dims), row, samples.names.index(name))]


def _report(
    samples: Samples, name: Hashable, predictions: dict[str, xr.Variable], worst: int, left_out: str
) -> None:
    field = samples.fields[name]
    errors = {method: predicted - field.variable for method, predicted in predictions.items()}
    if period := field.options.circular:
        errors = {m: (error + period / 2) % period - period / 2 for m, error in errors.items()}
    table = [["method", "predicted", "RMSE", "MAE", "bias"]]
    for method, error in errors.items():
        known = error.values[np.isfinite(error.values)].astype(float)
        scores = (
            (np.sqrt(np.mean(known**2)), np.abs(known).mean(), known.mean())
            if known.size
            else (np.nan,) * 3
        )
        table.append([method, f"{known.size:,}", *(f"{score:.6g}" for score in scores)])
    print(f"\n{name}: leave-{left_out}-out errors, predicted minus observed")
    _print_table(table)
    method, error = next(iter(errors.items()))
    sizes = np.nan_to_num(np.abs(error.values), nan=-1).ravel()
    chosen = [i for i in np.argsort(-sizes, kind="stable")[: max(worst, 0)] if sizes[i] >= 0]
    table = [[*map(str, (*error.dims, *samples.given_names)), "observed", "predicted", "error"]]
    for flat in chosen:
        at = dict(zip(error.dims, np.unravel_index(flat, error.shape), strict=True))
        observed = field.variable.isel(at, missing_dims="ignore").values[()]
        shown = [*(_position(samples, field, n, at) for n in samples.given_names), observed]
        results = (f"{array.isel(at).values.item():.6g}" for array in (predictions[method], error))
        table.append([*map(str, at.values()), *map(_text, shown), *results])
    if chosen:
        print(f"Worst samples for {method}, counted from 0:")
        _print_table(table)


def run(arguments: argparse.Namespace) -> None:
    """Print each method's errors, and the worst samples."""
    methods = arguments.method
    check_flags(arguments)
    for method in methods:
        parse_options(_options_for(method, methods, given_options(arguments)))
    survey = load_survey(arguments, lazy=False)
    groups = by_own_names(named_groups(arguments), {*survey.ds.variables, *survey.ds.dims}) or None
    survey = survey._replace(wanted=[name for name in survey.wanted if name not in (groups or ())])
    by_method = {m: survey.samples(_options_for(m, methods, survey.options)) for m in methods}
    samples = by_method[methods[0]]
    variables = chosen_variables(samples, survey, were_named=bool(arguments.var))
    if categorical := [n for n in variables if is_categorical(samples.fields[n].variable.dtype)]:
        raise ValueError(
            f"{categorical[0]!r} is not numbers, so it has no errors to measure. Choose another --var."
        )
    results = {method: cross_validate(own, groups) for method, own in by_method.items()}
    print(count_samples(samples))
    for name in variables:
        predictions = {method: result.variables[name] for method, result in results.items()}
        _report(samples, name, predictions, arguments.worst, "group" if groups else "one")
