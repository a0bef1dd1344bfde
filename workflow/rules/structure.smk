# The velocity structure: layers for each station, sections, a 3-D model, and slip with its waves.

import json

from faultvolume.analyses.structure.settings import StructurePlan
from faultvolume.pipeline.costs import Cost

with refusing():
    STRUCTURE = StructurePlan(STUDY)
STEPS = STRUCTURE.own
STRUCTURE_FILES = {name: in_results(paths) for name, paths in STEPS.results(STUDY).items()}
# The records that fix the grids and the Green's functions. A station's weight does not change them.
GRID_RECORDS = {
    "aftershock": STRUCTURE_FILES["aftershock"],
    "check_aftershock": STRUCTURE_FILES["check_aftershock"],
    "main": only_if(STEPS.reads_main_shock, "<results>/structure/unweighted/waveforms.h5"),
}
SECTION_SETTINGS = STRUCTURE.source("aftershock") | {"limits": STRUCTURE.limits}

grid_cost = lambda name: Cost(*STRUCTURE.grid_cost(name))
planned_numbers = lambda key: range(
    1, json.loads(Path(checkpoints.structure_grids.get().output.grids).read_text())[key] + 1
)
previous_sections = lambda wildcards: f"<results>/structure/sections/{int(wildcards.iteration)-1}.h5"
three_d_files = lambda cells: [
    f"<results>/structure/greens/{cells}/{station}.h5" for station in planned_numbers("stations")
]

if STEPS.greens == "three_d":
    OTHER_WAVE_GREENS.append(three_d_files)


wildcard_constraints:
    shock="aftershock|check_aftershock|main|unweighted",
    iteration=r"[1-9]\d*",
    section=r"\d+",
    node=r"\d+",
    station=r"\d+",
    greens="layered|station_layers|three_d|direct",


rule structure_waveforms:
    input:
        unpack(lambda wildcards: by_content(STRUCTURE.record_files(wildcards.shock))),
        layers=FILES["layers"],
    output:
        waveforms="<results>/structure/{shock}/waveforms.h5",
    log:
        "<logs>/structure/{shock}/waveforms.log",
    priority: 2
    resources:
        mem_mb=2000,
        runtime=15,
    params:
        **call(
            "faultvolume.analyses.structure.seismograph.read_shock",
            lambda wildcards: STRUCTURE.reading(wildcards.shock),
        ),
    shell:
        RUN


checkpoint structure_grids:
    """Lay out every grid, or refuse one, before any wave is computed."""
    input:
        **GRID_RECORDS,
        layers=FILES["layers"],
        model=only_if(STEPS.model, STRUCTURE_FILES["model"]),
    output:
        grids="<results>/structure/grids.json",
    log:
        "<logs>/structure/grids.log",
    priority: 2
    resources:
        mem_mb=2000,
        runtime=10,
    params:
        **call("faultvolume.analyses.structure.three_d.plan_grids", STRUCTURE.grids),
    shell:
        RUN


# Costly jobs wait for the grids to pass, but a change to another job's grid must not repeat them.
GRIDS_PASSED = ancient("<results>/structure/grids.json")


rule structure_layers:
    input:
        waveforms=STRUCTURE_FILES["main" if STEPS.fits_main_shock else "aftershock"],
        main_shock=in_results(PATHS.positive) if STEPS.fits_main_shock else [],
        layers=FILES["layers"],
        after=GRIDS_PASSED,
    output:
        fitted="<results>/structure/layers.h5",
        tables=directory("<results>/structure/layers"),
    log:
        "<logs>/structure/layers.log",
    threads: 2
    resources:
        mem_mb=2000,
        runtime=60,
    params:
        **call(
            "faultvolume.analyses.structure.layers.station_layers",
            STRUCTURE.source("aftershock"),
            free_layers=STRUCTURE.free_layers,
        ),
    shell:
        RUN


rule structure_first_sections:
    input:
        waveforms=STRUCTURE_FILES["aftershock"],
        fitted=STRUCTURE_FILES["fitted"],
    output:
        sections="<results>/structure/sections/0.h5",
    log:
        "<logs>/structure/sections/0.log",
    resources:
        mem_mb=lambda wildcards: grid_cost("sections").declared_mb,
        runtime=lambda wildcards: 10 + grid_cost("sections").declared_minutes,
    params:
        **call("faultvolume.analyses.structure.sections.start", SECTION_SETTINGS, nodes=STEPS.nodes),
    shell:
        RUN


rule structure_derivatives:
    """One node of one section. These jobs are independent, and most of the step's work."""
    input:
        waveforms=STRUCTURE_FILES["aftershock"],
        sections=previous_sections,
    output:
        derivatives="<results>/structure/sections/{iteration}/{section}-{node}.h5",
    log:
        "<logs>/structure/sections/{iteration}/{section}-{node}.log",
    resources:
        mem_mb=lambda wildcards: grid_cost("sections").declared_mb,
        runtime=lambda wildcards: 10 + grid_cost("sections").declared_minutes,
    params:
        **call(
            "faultvolume.analyses.structure.sections.differentiate",
            SECTION_SETTINGS,
            section=lambda wildcards: int(wildcards.section),
            node=lambda wildcards: int(wildcards.node),
        ),
    shell:
        RUN


rule structure_next_sections:
    input:
        waveforms=STRUCTURE_FILES["aftershock"],
        sections=previous_sections,
        derivatives=lambda wildcards: expand(
            rules.structure_derivatives.output.derivatives,
            iteration=wildcards.iteration,
            section=planned_numbers("sections"),
            node=range(1, STEPS.nodes + 1),
        ),
    output:
        sections="<results>/structure/sections/{iteration}.h5",
    log:
        "<logs>/structure/sections/{iteration}.log",
    resources:
        mem_mb=lambda wildcards: grid_cost("sections").declared_mb,
        runtime=lambda wildcards: 10 + grid_cost("sections").declared_minutes,
    params:
        **call("faultvolume.analyses.structure.sections.iterate", SECTION_SETTINGS),
    shell:
        RUN


if STEPS.model:

    rule structure_given_model:
        input:
            **GRID_RECORDS,
            path=FILES["structure.model"],
        output:
            model="<results>/structure/model.h5",
        log:
            "<logs>/structure/model.log",
        priority: 2
        resources:
            mem_mb=4000,
            runtime=10,
        params:
            **call(
                "faultvolume.analyses.structure.three_d.given_model",
                STRUCTURE.places,
                least_vs_km_s=STEPS.least_vs_km_s,
            ),
        shell:
            RUN

else:

    rule structure_model:
        input:
            sections=f"<results>/structure/sections/{STEPS.iterations}.h5",
        output:
            model="<results>/structure/model.h5",
            netcdf="<results>/structure/model.nc",
            table="<results>/structure/basin.csv",
        log:
            "<logs>/structure/model.log",
        resources:
            mem_mb=2000,
            runtime=10,
        params:
            **call("faultvolume.analyses.structure.three_d.built_model", event=STUDY.event),
        shell:
            RUN


rule structure_predictions:
    input:
        waveforms=rules.structure_waveforms.output.waveforms,
        layers=FILES["layers"],
        fitted=STRUCTURE_FILES["fitted"],
        model=STRUCTURE_FILES["model"],
        after=GRIDS_PASSED,
    output:
        predictions="<results>/structure/{shock}/predictions.h5",
    log:
        "<logs>/structure/{shock}/predictions.log",
    threads: lambda wildcards: grid_cost(wildcards.shock).threads
    resources:
        mem_mb=lambda wildcards: grid_cost(wildcards.shock).declared_mb,
        runtime=lambda wildcards: 10 + grid_cost(wildcards.shock).declared_minutes,
    params:
        **call(
            "faultvolume.analyses.structure.three_d.predict_aftershock",
            lambda wildcards: STRUCTURE.source(wildcards.shock),
            limits=STRUCTURE.limits,
        ),
    shell:
        RUN


if STRUCTURE.sets:

    rule structure_greens:
        """By reciprocity, for one station: every list of cells, and the search's lattice."""
        input:
            waveforms=GRID_RECORDS["main"],
            model=STRUCTURE_FILES["model"],
            after=GRIDS_PASSED,
        output:
            greens=[f"<results>/structure/greens/{cells}/{{station}}.h5" for cells in STRUCTURE.sets],
        log:
            "<logs>/structure/greens/{station}.log",
        threads: lambda wildcards: grid_cost("main").threads
        resources:
            mem_mb=lambda wildcards: grid_cost("main").declared_mb,
            runtime=lambda wildcards: 10 + grid_cost("main").declared_minutes,
        params:
            **call(
                "faultvolume.analyses.structure.three_d.three_d_greens",
                station=lambda wildcards: int(wildcards.station),
                sets=STRUCTURE.sets,
                limits=STRUCTURE.limits,
            ),
        shell:
            RUN


rule structure_slip:
    input:
        waveforms=STRUCTURE_FILES["main"],
        layers=FILES["layers"],
        fitted=lambda wildcards: only_if(wildcards.greens == "station_layers", STRUCTURE_FILES["fitted"]),
        waves=lambda wildcards: three_d_files("planes") if wildcards.greens == "three_d" else [],
        after=GRIDS_PASSED,
    output:
        slip="<results>/structure/slip/{greens}.h5",
        cells="<results>/structure/slip/{greens}.csv",
    log:
        "<logs>/structure/slip/{greens}.log",
    resources:
        mem_mb=4000,
        runtime=60,
    params:
        **call(
            "faultvolume.analyses.structure.comparison.compare_slip",
            lambda wildcards: STRUCTURE.comparison,
            greens=lambda wildcards: wildcards.greens,
        ),
    shell:
        RUN


rule structure_summary:
    input:
        **STRUCTURE_FILES,
        grids=rules.structure_grids.output.grids,
        layers=FILES["layers"],
    output:
        summary="<results>/structure/summary.json",
    log:
        "<logs>/structure/summary.log",
    localrule: True
    resources:
        mem_mb=2000,
        runtime=2,
    params:
        **call("faultvolume.analyses.structure.report.summarise", greens=STEPS.greens),
    shell:
        RUN
