"""The slip model in other programs' formats, one module a format. `_formats` lists them."""
