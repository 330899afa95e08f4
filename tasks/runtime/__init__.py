"""How stages run: as Prefect tasks, and on local processes or a Dask cluster."""
