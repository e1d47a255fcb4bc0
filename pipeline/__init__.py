"""Dask graphs, run folders, the public interface, the command line and the report."""
