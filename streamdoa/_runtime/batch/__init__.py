"""Many independent jobs, on local cores or a Dask cluster, and archives of recordings."""
