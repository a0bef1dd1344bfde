"""The Coulomb stress's rows of docs/validation.md, from finished studies and one textbook fault."""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from faultvolume.analyses.coulomb.receivers import Receivers
from faultvolume.analyses.coulomb.stress import stress_change_mpa
from faultvolume.model.mesh import Segment
from faultvolume.model.source import FiniteSource
from validation.scoring import Row

# Km along and across a fault 20 km long: beyond its tips, beside it, and far out on either side.
LOBES = {(14, 0): 1, (-14, 0): 1, (0, 4): -1, (0, -4): -1, (0, 30): 1, (0, -30): 1}


def lobes() -> Row:
    one, plane = np.ones(1), np.array([0.0, 90, 180])
    cells = Segment(plane[0], plane[1], 20, 10, np.array([0.0, 0, 5])).cells(1, 1)
    model = FiniteSource.of_slip(cells, 6e18 * one, plane[2] * one, 3e10 * one)
    stress = stress_change_mpa(model, np.array([[*place, 5.0] for place in LOBES]))
    signs = np.sign(Receivers("given", 0.4, plane, np.zeros((3, 3))).coulomb_mpa(stress, "given"))
    right = int(np.sum(signs == list(LOBES.values())))
    return (
        "Lobes of a strike-slip fault with the textbook's sign",
        f"{len(LOBES)}",
        f"{right}",
        right == len(LOBES),
    )


def shares(study: str) -> Iterator[Row]:
    section = json.loads(Path(f"results/{study}/coulomb/summary.json").read_text())
    for planes, counts in section["counts"].items():
        for place, which in (("all", "all"), ("far", "off-fault")):
            share = counts["aftershocks"][place]
            yield (
                f"{study.capitalize()}, {planes} planes: {which} aftershocks in raised stress; chance (%)",
                "",
                "{raised_percent:.0f} of {count}; {chance_percent:.0f} ± {margin_percent:.0f}".format(
                    **share
                ),
                None,
            )


def rows() -> Iterator[Row]:
    yield lobes()
    for study in ("ridgecrest", "parkfield"):
        yield from shares(study)


if __name__ == "__main__":
    for row in rows():
        print(*row, sep=" | ")
