"""Snakemake, imported before its arguments are known: they come as JSON, from the descriptor named."""

import gc
import json
import os
import sys

if __name__ == "__main__":
    # Its imports make many small objects and little garbage.
    gc.set_threshold(100_000)
    try:
        from snakemake.cli import main

        with os.fdopen(int(sys.argv[1])) as pipe:
            given = pipe.read()
    except KeyboardInterrupt:
        sys.exit(130)
    if given:
        sys.argv = ["snakemake", *json.loads(given)]
        try:
            main()
        finally:
            gc.freeze()
