# Example data. The rule exists only for files that are missing, so it never replaces one.

if STUDY.inputs.to_download:

    rule fetch_example_data:
        output:
            [file.path for file in STUDY.inputs.to_download],
        log:
            f"{LOGS}/fetch_example_data.log",
        localrule: True
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            mem_mb=300,
            runtime=30,
        params:
            job=describe(
                "fetch",
                {"files": [asdict(file) | {"path": str(file.path)} for file in STUDY.inputs.to_download]},
            ),
        shell:
            "stage fetch {params.job:q} --log {log:q}"
