"""The xarray interface: positions and targets by name, metadata, dask and regridders."""
