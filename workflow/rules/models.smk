# The three models as users take them away, and their part of the summary and the report.

EXPORTS = [
    "model.fsp",
    "model.usgs.fsp",
    "model.srf",
    "CMTSOLUTION",
    "event.xml",
    "model.geojson",
    "rupture.json",
    "model.vtk",
    "coulomb.inp",
]


rule publish_model:
    input:
        unpack(slip_interval_files),
        model=lambda wildcards: in_results(getattr(PATHS, wildcards.model)),
    output:
        model="<results>/models/{model}/model.h5",
        cells=report("<results>/models/{model}/cells.csv", category="Results"),
    log:
        "<logs>/publish/{model}.log",
    localrule: True
    params:
        **call(
            "faultvolume.report.exports.publish_model",
            event=STUDY.event,
            guess=lambda wildcards: None if wildcards.model == "surface" else STUDY.guess,
        ),
    shell:
        RUN


rule export:
    """The folder of the other candidate is empty where the data rule it out."""
    input:
        fault=rules.surface_search.output.fault,
        observations=OBSERVED,
        layers=FILES["layers"],
    output:
        exports=expand("<results>/exports/{name}", name=EXPORTS),
        other=directory("<results>/exports/other_candidate"),
    log:
        "<logs>/export.log",
    localrule: True
    params:
        **call(
            "faultvolume.report.exports.export_files",
            event=STUDY.event,
            name=SETTINGS.name,
            file_names=EXPORTS,
        ),
    shell:
        RUN


rule view:
    input:
        fault=rules.surface_search.output.fault,
        volume=in_results(PATHS.positive),
        observations=OBSERVED,
        layers=FILES["layers"],
    output:
        view="<results>/surface/view.html",
    log:
        "<logs>/view.log",
    localrule: True
    params:
        **call("faultvolume.report.view3d.fault_view"),
    shell:
        RUN


rule animation:
    input:
        fault=rules.surface_search.output.fault,
        layers=FILES["layers"],
    output:
        animation="<results>/figures/rupture.gif",
    log:
        "<logs>/figures/rupture.log",
    localrule: True
    params:
        **call("faultvolume.report.animation.animate_rupture", colormap=SETTINGS.report.colormap),
    shell:
        RUN


rule fault_numbers:
    """Those parts of the summary that need nothing from the paper's sweep."""
    input:
        **{name: in_results(getattr(PATHS, name)) for name in OF_THE_FAULT},
        observations=OBSERVED,
        layers=FILES["layers"],
    output:
        numbers="<results>/surface/numbers.json",
    log:
        "<logs>/surface/numbers.log",
    localrule: True
    params:
        **call(
            "faultvolume.report.summary.summarise_inversion",
            STUDY.summary_options,
            event=STUDY.event,
            guess=STUDY.guess,
            strike=SETTINGS.box.strike,
        ),
    shell:
        RUN


rule fault_summary:
    """As `Study.invert` gives it. Our scheduler puts all that it needs first, and `run` prints it at once."""
    input:
        inversion=rules.fault_numbers.output.numbers,
    output:
        summary="<results>/surface/summary.json",
    log:
        "<logs>/surface/summary.log",
    priority: 1
    localrule: True
    params:
        **call("faultvolume.report.summary.summarise", name=SETTINGS.name),
    shell:
        RUN


rule inversion_summary:
    input:
        unpack(summarised_results),
        observations=OBSERVED,
        layers=FILES["layers"],
        truth=only_if(STUDY.inputs.uses_simulation, "<results>/simulation/rupture.h5"),
    output:
        summary="<results>/inversions/summary.json",
    log:
        "<logs>/inversions/summary.log",
    localrule: True
    params:
        **call(
            "faultvolume.report.summary.summarise_inversion",
            STUDY.summary_options,
            event=STUDY.event,
            guess=STUDY.guess,
            strike=SETTINGS.box.strike,
            leave_out=list(LEFT_OUT.values()),
        ),
    shell:
        RUN


DELIVERED += [
    *expand(rules.publish_model.output, model=["averaged", "positive", "surface"]),
    *rules.export.output,
    *rules.fault_summary.output,
]
