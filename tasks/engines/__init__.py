"""Where the work on rows is done: in this process, or part by part on Dask."""
