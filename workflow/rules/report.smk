# The final model, the summary, the figures and the pages.


rule publish_model:
    input:
        model=lambda wildcards: final_model(),
    output:
        model=f"{RESULTS}/models/averaged/model.h5",
        cells=report(f"{RESULTS}/models/averaged/cells.csv", category="Results"),
    log:
        f"{LOGS}/publish_model.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory_mb(),
        runtime=2,
    params:
        job=describe("publish_model", {"event": STUDY.event, "guess": STUDY.guess}),
    shell:
        "stage publish_model {params.job:q} --log {log:q} --model {input.model:q}"
        " --out-model {output.model:q} --out-cells {output.cells:q}"


rule summary:
    input:
        unpack(SUMMARY.inputs),
    output:
        summary=report(f"{RESULTS}/summary.json", category="Results"),
    log:
        f"{LOGS}/summary.log",
    group:
        "report"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory_mb(),
        runtime=2,
    params:
        job=describe("summary", SUMMARY.settings),
        files=lambda wildcards: SUMMARY.arguments(),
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
        "report"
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
            files=lambda wildcards: FIGURES[wildcards.figure].overlays(),
            code=lambda wildcards: [f"outputs._figures._{FIGURES[wildcards.figure].settings['drawing']}"],
        ),
        files=lambda wildcards: FIGURES[wildcards.figure].arguments(),
    shell:
        "stage figure {params.job:q} --log {log:q} {params.files:q} --out-figure {output.figure:q}"


rule page:
    input:
        summary=rules.summary.output.summary,
        figures=lambda wildcards: PAGES[wildcards.page],
        sources=SOURCES,
    output:
        page=report(f"{RESULTS}/{{page,{'|'.join(PAGES)}}}.html", category="Results"),
    log:
        f"{LOGS}/pages/{{page}}.log",
    group:
        "report"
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
        " --sources {input.sources:q} --out-page {output.page:q}"
