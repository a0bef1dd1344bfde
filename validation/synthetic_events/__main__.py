"""Write seeded SYNTHETIC earthquakes as studies, invert them, and score them."""

import argparse
from pathlib import Path

from validation.scoring import table
from validation.synthetic_events import shape_scores
from validation.synthetic_events.families import FAMILIES
from validation.synthetic_events.folders import written, written_family
from validation.synthetic_events.scores import FOLDER, described, rows, run


def seeds(text: str) -> range:
    first, _, last = text.partition("-")
    if not (span := range(int(first), int(last or first) + 1)):
        raise ValueError(text)
    return span


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m validation.synthetic_events", description=__doc__)
    parser.add_argument("seeds", nargs="+", type=seeds, help="such as 100 101, or 100-111; 40-79 are scored")
    parser.add_argument("--jobs", type=int, default=1, help="events to invert at a time")
    parser.add_argument("--folder", type=Path, default=FOLDER, help="where studies and outcomes are kept")
    parser.add_argument("--write-only", action="store_true", help="write the studies, and invert none")
    parser.add_argument("--family", choices=FAMILIES, help="in place of single planes; 0-4 are scored")
    arguments = parser.parse_args()
    chosen = list(dict.fromkeys(seed for span in arguments.seeds for seed in span))
    if (family := arguments.family) and arguments.write_only:
        for seed in chosen:
            written_family(family, seed, arguments.folder / f"{family}{seed}")
    elif family:
        shapes = shape_scores.run(family, chosen, arguments.folder, arguments.jobs)
        print(table({f"{family} (synthetic)": list(shape_scores.rows(shapes))}))
    elif arguments.write_only:
        for seed in chosen:
            print(described(written(seed, arguments.folder / f"seed{seed}")), flush=True)
    else:
        scores = run(chosen, arguments.folder, arguments.jobs)
        print(table({f"{len(scores)} events (synthetic)": list(rows(scores))}))


if __name__ == "__main__":
    main()
