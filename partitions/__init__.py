"""Graphs on disk: readers, ingest, the Parquet store and CSR views of it."""
