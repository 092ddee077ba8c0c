"""The fit on a Dask cluster. `tlrr.dask` is its public face."""
