"""Runs a build's analysis on an existing Dask cluster. Only `build --cluster` imports this package."""
