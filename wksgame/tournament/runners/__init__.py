"""Playing a tournament's jobs, in local worker processes or on a Dask cluster."""
