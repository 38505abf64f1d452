"""A Parquet file as a Dataset."""

from pathlib import Path

import numpy as np
import xarray as xr

from .._base.errors import require
from .tables import row_dimension


def read_parquet(path: Path) -> xr.Dataset:
    """Every column, and the index if it has a name."""
    import pandas as pd

    require("pyarrow", "files", "Reading Parquet")
    frame = pd.read_parquet(path)
    frame = frame.reset_index() if any(frame.index.names) else frame
    variables = {}
    for name, column in frame.items():
        if isinstance(column.dtype, pd.DatetimeTZDtype):
            column = column.dt.tz_convert(None)
        nullable = column.dtype.kind in "iuf" and not isinstance(column.dtype, np.dtype)
        variables[name] = (
            row_dimension(frame.columns),
            np.array(column.astype(float) if nullable else column),
        )
    return xr.Dataset(variables)
