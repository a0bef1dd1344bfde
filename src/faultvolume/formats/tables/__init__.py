"""Tables in delimited text and in workbooks.

`table.read_table` is the entry. It splits a file into `sheets`, finds the `header` that names the wanted
`columns`, and parses the `rows` beneath it. `catalogue` and `places` define particular tables.
"""
