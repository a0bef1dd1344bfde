"""What `check` says of the velocity structure.

The rules name each step's own function, so no job loads this module.
"""

import os
from collections.abc import Iterator
from typing import Any

from faultvolume.analyses.structure.report import near_field
from faultvolume.analyses.structure.seismograph import read_shock
from faultvolume.analyses.structure.settings import StructurePlan, finite_difference_cost
from faultvolume.analyses.structure.three_d import given_model, plan_grids
from faultvolume.study.calls import load_arguments
from faultvolume.study.inspection import Inspection, duration, existing


def inspect(found: Inspection) -> Iterator[str]:
    plan, layers, shocks = StructurePlan(found.study), found.study.layers, {}
    yield from plan.own.notes(found.study)
    if plan.free_layers:
        yield (
            f"The top {plan.free_layers} layers, to {layers.top_km[plan.free_layers]:g} km, vary in "
            "thickness."
        )
    for shock in plan.shocks:
        if (files := existing(plan.record_files(shock)))["records"]:
            with found.gathering():
                arguments = load_arguments(read_shock, files, plan.reading(shock))
                shocks[shock] = waveforms = read_shock(**arguments, layers=layers)
                yield f"{shock}: {', '.join(dict.fromkeys(waveforms.station))}"
                if shock != "main" or not found.study.settings.box:
                    yield from (f"  Left out: {reason}" for reason in waveforms.left_out)
                    yield from (f"  {note}" for note in waveforms.notes)
    paths, model = found.present("structure.model"), None
    if len(shocks) < len(plan.shocks) or (plan.own.model and not paths):
        return
    with found.gathering():
        if paths:
            arguments = load_arguments(given_model, {}, plan.places) | shocks
            model = given_model(paths[0], plan.own.least_vs_km_s, **arguments)
            yield from model.notes
        arguments = load_arguments(plan_grids, {}, plan.grids) | shocks
        yield from _grids(plan_grids(**arguments, layers=layers, model=model), plan)


def _grids(planned: dict[str, Any], plan: StructurePlan) -> Iterator[str]:
    # A section's cost is that of a step, which tries three models.
    repeats = {
        "main": planned["stations"],
        "sections": plan.own.iterations * plan.own.nodes * plan.free_layers / 3,
    }
    seconds = 0.0
    for name, grid in planned["grids"].items():
        shape = " x ".join(str(n) for n in grid["shape"] if n > 1)
        job_s, job_mb = finite_difference_cost(**grid["work"])
        seconds += job_s * repeats.get(name, 1)
        yield (
            f"Grid for {name}: {shape} points {grid['spacing_km']:.3g} km apart, {grid['steps']} "
            f"steps, {job_mb / 1000:.1f} GB."
        )
    yield from (finding.text for finding in near_field(planned["grids"]))
    if seconds:
        cores = os.cpu_count() or 1
        yield f"The finite differences add roughly {duration(seconds / cores)} on {cores} cores."
