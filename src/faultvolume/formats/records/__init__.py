"""Seismic records and their metadata.

`detect.read_files` is the entry. Each format's module has an ``is_`` function that recognises a file by its
content, and a ``read_`` function that turns it into `recording.Recording` or `recording.Epoch` objects, or
raises InputError. To add a format of records, write those two and list them in `detect`.
"""
