# The final model, the summary, the figures and the pages.


rule publish_model:
    input:
        model=lambda wildcards: PRODUCTS[wildcards.model](),
    output:
        model=f"{RESULTS}/models/{{model}}/model.h5",
        cells=report(f"{RESULTS}/models/{{model}}/cells.csv", category="Results"),
    log:
        f"{LOGS}/publish/{{model}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory_mb(),
        runtime=2,
    params:
        job=describe(
            "publish_model",
            lambda wildcards: {"event": STUDY.event, "guess": STUDY.guess, "model": wildcards.model},
        ),
    shell:
        "stage publish_model {params.job:q} --log {log:q} --model {input.model:q}"
        " --out-model {output.model:q} --out-cells {output.cells:q}"


rule summary:
    input:
        unpack(lambda wildcards: summary_needs().inputs()),
    output:
        summary=report(f"{RESULTS}/summary.json", category="Results"),
    log:
        f"{LOGS}/summary.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory_mb(),
        runtime=2,
    params:
        job=describe("summary", summary_needs().settings, files=FILES["layers"]),
        files=lambda wildcards: summary_needs().arguments(),
    shell:
        "stage summary {params.job:q} --log {log:q} {params.files:q} --out-summary {output.summary:q}"


rule figure:
    input:
        unpack(lambda wildcards: FIGURES[wildcards.figure].inputs()),
    output:
        figure=report(f"{RESULTS}/figures/{{figure}}.png", category="Figures"),
    log:
        f"{LOGS}/figures/{{figure}}.log",
    group:
        "figures"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory_mb(),
        runtime=3,
    params:
        job=describe(
            "figure",
            lambda wildcards: FIGURES[wildcards.figure].settings,
            files=lambda wildcards: FIGURES[wildcards.figure].users_files(),
            code=lambda wildcards: [f"outputs._figures._{FIGURES[wildcards.figure].settings['drawing']}"],
        ),
        files=lambda wildcards: FIGURES[wildcards.figure].arguments(),
    shell:
        "stage figure {params.job:q} --log {log:q} {params.files:q} --out-figure {output.figure:q}"


rule page:
    input:
        summary=rules.summary.output.summary,
        figures=page_figures,
        sources=SOURCES,
        view=lambda wildcards: only_if(
            wildcards.page == "report" and not paper_only(), f"{RESULTS}/surface/view.html"
        ),
    output:
        page=report(f"{RESULTS}/{{page,{'|'.join(PAGES)}}}.html", category="Results"),
    log:
        f"{LOGS}/pages/{{page}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory_mb(),
        runtime=2,
    params:
        job=describe(
            "page",
            lambda wildcards: {
                "page": wildcards.page,
                "config": SETTINGS.model_dump(mode="json"),
                "plan": PLAN,
            },
            files=sorted((PACKAGE / "outputs" / "_templates").iterdir()),
        ),
    shell:
        "stage page {params.job:q} --log {log:q} --summary {input.summary:q} --figures {input.figures:q}"
        " --sources {input.sources:q} --view {input.view:q} --out-page {output.page:q}"


rule view:
    input:
        fault=rules.surface_search.output.fault,
        volume=f"{RESULTS}/positive/models/observed.h5",
        observations=f"{RESULTS}/data/observed.h5",
        layers=FILES["layers"],
    output:
        view=f"{RESULTS}/surface/view.html",
    log:
        f"{LOGS}/view.log",
    group:
        "figures"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory_mb(),
        runtime=2,
    params:
        job=describe("view", files=FILES["layers"]),
    shell:
        "stage view {params.job:q} --log {log:q} --fault {input.fault:q} --volume {input.volume:q}"
        " --observations {input.observations:q} --layers {input.layers:q} --out-view {output.view:q}"
