"""nnjit validate."""

import argparse
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from .._base.methods import METHODS
from .._base.options import parse_options
from .._fields.dtypes import is_categorical
from .survey import Survey, count_samples, given_options, load_survey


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


def _report(
    survey: Survey, name: Hashable, predictions: dict[str, xr.DataArray], worst: int
) -> None:
    errors = {method: predicted - survey.ds[name] for method, predicted in predictions.items()}
    table = [["method", "predicted", "RMSE", "MAE", "bias"]]
    for method, error in errors.items():
        known = error.values[np.isfinite(error.values)].astype(float)
        scores = (
            (np.sqrt(np.mean(known**2)), np.abs(known).mean(), known.mean())
            if known.size
            else (np.nan,) * 3
        )
        table.append([method, f"{known.size:,}", *(f"{score:.6g}" for score in scores)])
    print(f"\n{name}: leave-one-out errors, predicted minus observed")
    _print_table(table)
    method, error = next(iter(errors.items()))
    sizes = np.nan_to_num(np.abs(error.values), nan=-1).ravel()
    chosen = [i for i in np.argsort(-sizes, kind="stable")[: max(worst, 0)] if sizes[i] >= 0]
    table = [[*map(str, (*error.dims, *survey.names)), "observed", "predicted", "error"]]
    for flat in chosen:
        at = dict(zip(error.dims, np.unravel_index(flat, error.shape), strict=True))
        shown = [
            survey.ds[n].isel(at, missing_dims="ignore").values[()] for n in (*survey.names, name)
        ]
        results = (f"{array.isel(at).item():.6g}" for array in (predictions[method], error))
        table.append([*map(str, at.values()), *map(_text, shown), *results])
    if chosen:
        print(f"Worst samples for {method}, counted from 0:")
        _print_table(table)


def run(arguments: argparse.Namespace) -> None:
    """Print each method's errors, and the worst samples."""
    methods = arguments.method
    for method in methods:
        parse_options(_options_for(method, methods, given_options(arguments)))
    survey = load_survey(arguments, lazy=False)
    if categorical := [name for name in survey.variables if is_categorical(survey.ds[name].dtype)]:
        raise ValueError(
            f"{categorical[0]!r} is not numbers, so it has no errors to measure. Choose another --var."
        )
    results = {
        m: survey.ds.nni.cross_validate(survey.names, **_options_for(m, methods, survey.options))
        for m in methods
    }
    print(count_samples(survey))
    for name in survey.variables:
        _report(
            survey,
            name,
            {method: result[name] for method, result in results.items()},
            arguments.worst,
        )
