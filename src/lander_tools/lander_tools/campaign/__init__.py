"""Monte Carlo campaigns on Dask, their folders and their report."""
