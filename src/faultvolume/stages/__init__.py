"""One thin entry for each rule: read files, call the library, write files."""

__all__: list[str] = []
