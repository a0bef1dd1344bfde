# The summary, the figures and the pages.


rule overlays:
    input:
        **{name: FILES[f"overlays.{name}"] for name, _ in SETTINGS.overlays},
    output:
        overlays="<results>/overlays.h5",
    log:
        "<logs>/overlays.log",
    localrule: True
    params:
        **call(
            "faultvolume.formats.tables.places.read_overlays",
            event=STUDY.event,
            aftershock_columns=STUDY.settings.aftershock_columns,
        ),
    shell:
        RUN


if STUDY.uses_crust1:
    DELIVERED.append("<results>/layers.csv")

    rule layers:
        """The table that `layers: auto` stood for, to copy and edit."""
        input:
            layers=FILES["layers"],
        output:
            table="<results>/layers.csv",
        log:
            "<logs>/layers.log",
        localrule: True
        params:
            **call("faultvolume.formats.earth.layers.layers_text"),
        shell:
            RUN


rule summary:
    """study.json, which holds the config and the layers, changes only with the numbers made from them."""
    input:
        unpack(lambda wildcards: {name: f"<results>/{name}/summary.json" for name in reported_analyses()}),
        inversion=only_if(SETTINGS.box, "<results>/inversions/summary.json"),
    output:
        summary=report("<results>/summary.json", category="Results"),
        study="<results>/study.json",
    log:
        "<logs>/summary.log",
    localrule: True
    params:
        **call("faultvolume.report.summary.summary_files", name=SETTINGS.name, study=STUDY.record()),
    shell:
        RUN


rule figure:
    """Each is a `Drawing`, from report/plan.py or from the settings of its analysis."""
    input:
        unpack(figure_files),
    output:
        figure=report("<results>/figures/{figure}.png", category="Figures"),
        pdf="<results>/figures/{figure}.pdf",
        table="<results>/figures/{figure}.txt",
    log:
        "<logs>/figures/{figure}.log",
    localrule: True
    params:
        **call(
            lambda wildcards: FIGURES[wildcards.figure].function,
            lambda wildcards: FIGURES[wildcards.figure].settings,
            code=lambda wildcards: FIGURES[wildcards.figure].code,
        ),
    shell:
        RUN


rule page:
    input:
        summary=rules.summary.output.summary,
        study=rules.summary.output.study,
        figures=page_figures,
        sources=source_files,
        view=page_view,
        after=TEMPLATES,
    output:
        page=report(f"<results>/{{page,{'|'.join(PAGES)}}}.html", category="Results"),
    log:
        "<logs>/pages/{page}.log",
    localrule: True
    params:
        **call(
            "faultvolume.report.pages.page",
            name=lambda wildcards: wildcards.page,
            plan=STUDY.described(),
            code=[f"faultvolume.analyses.{name}.report" for name in SETTINGS.analyses],
        ),
    shell:
        RUN
