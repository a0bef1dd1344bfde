# What an array can resolve, a check by repeated inversions, and where to put stations.

from faultvolume.analyses.array_design.settings import ArrayDesignSettings

ARRAYS = STUDY.analysis(ArrayDesignSettings)


wildcard_constraints:
    case="[^/]+",
    layout="array|optimised",


rule array_layouts:
    input:
        unpack(lambda wildcards: ARRAYS.case_files(STUDY, wildcards.case)),
        layers=FILES["layers"],
        surface=lambda wildcards: [] if ARRAYS.cases[wildcards.case].fault else in_results(PATHS.surface),
        own_stations=lambda wildcards: (
            rules.stations.output.stations if ARRAYS.uses_own_stations(STUDY, wildcards.case) else []
        ),
    output:
        design="<results>/array_design/cases/{case}/design.h5",
    log:
        "<logs>/array_design/{case}/layouts.log",
    resources:
        mem_mb=2500,
        runtime=60,
    params:
        **call(
            "faultvolume.analyses.array_design.jobs.design_case",
            options=lambda wildcards: ARRAYS.case_options(STUDY, wildcards.case),
            new_sites=ARRAYS.new_sites,
        ),
    shell:
        RUN


rule array_inversions:
    input:
        design=rules.array_layouts.output.design,
        layers=FILES["layers"],
    output:
        scatter="<results>/array_design/cases/{case}/{layout}_scatter.h5",
    log:
        "<logs>/array_design/{case}/{layout}_inversions.log",
    resources:
        mem_mb=2500,
        runtime=10 + ARRAYS.inversions // 10,
    params:
        **call(
            "faultvolume.analyses.array_design.monte_carlo.check_layout",
            picked(ARRAYS, "inversions", "seed"),
            layout=lambda wildcards: wildcards.layout,
        ),
    shell:
        RUN


rule array_tables:
    input:
        design=rules.array_layouts.output.design,
    output:
        **{
            table: f"<results>/array_design/cases/{{case}}/{table}.csv"
            for table in ("array", "optimised", "sites", "subfaults")
        },
    log:
        "<logs>/array_design/{case}/tables.log",
    resources:
        mem_mb=LEAST_MB,
        runtime=2,
    params:
        **call("faultvolume.analyses.array_design.report.tables", event=STUDY.event),
    shell:
        RUN


rule array_summary:
    input:
        designs=expand(rules.array_layouts.output.design, case=list(ARRAYS.cases)),
        arrays=expand(rules.array_inversions.output.scatter, case=list(ARRAYS.cases), layout="array"),
        optimised=expand(rules.array_inversions.output.scatter, case=list(ARRAYS.cases), layout="optimised"),
    output:
        summary="<results>/array_design/summary.json",
    log:
        "<logs>/array_design/summary.log",
    resources:
        mem_mb=LEAST_MB,
        runtime=2,
    params:
        **call(
            "faultvolume.analyses.array_design.report.summarise", cases=list(ARRAYS.cases), event=STUDY.event
        ),
    shell:
        RUN


DELIVERED += expand(rules.array_tables.output, case=list(ARRAYS.cases))
