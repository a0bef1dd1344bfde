"""Write seeded SYNTHETIC earthquakes as studies, invert them, and score them."""

import argparse
from pathlib import Path

from validation.scoring import table
from validation.synthetic_events.folders import written
from validation.synthetic_events.scores import FOLDER, described, rows, run


def seeds(text: str) -> range:
    first, _, last = text.partition("-")
    if not (span := range(int(first), int(last or first) + 1)):
        raise ValueError(text)
    return span


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m validation.synthetic_events", description=__doc__)
    parser.add_argument("seeds", nargs="+", type=seeds, help="such as 100 101, or 100-111; 0-39 are scored")
    parser.add_argument("--jobs", type=int, default=1, help="events to invert at a time")
    parser.add_argument("--folder", type=Path, default=FOLDER, help="where studies and outcomes are kept")
    parser.add_argument("--write-only", action="store_true", help="write the studies, and invert none")
    arguments = parser.parse_args()
    chosen = list(dict.fromkeys(seed for span in arguments.seeds for seed in span))
    if arguments.write_only:
        for seed in chosen:
            print(described(written(seed, arguments.folder / f"seed{seed}")), flush=True)
    else:
        scores = run(chosen, arguments.folder, arguments.jobs)
        print(table({f"{len(scores)} events (synthetic)": list(rows(scores))}))


if __name__ == "__main__":
    main()
