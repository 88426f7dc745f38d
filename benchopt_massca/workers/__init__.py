"""The processes in which plug-ins run, their deadlines, and Dask."""
