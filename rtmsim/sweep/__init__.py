"""Many studies at once, on Dask."""
