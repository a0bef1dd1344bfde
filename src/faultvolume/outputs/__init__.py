"""HDF5 files, tables, figures and the report."""

__all__: list[str] = []
