# Example data. The rule exists only for files that are missing, so it never replaces one.

if STUDY.inputs.to_download:

    rule fetch_example_data:
        """The outputs have no name, since the function writes them itself."""
        output:
            [file.path for file in STUDY.inputs.to_download],
        log:
            "<logs>/fetch_example_data.log",
        localrule: True
        params:
            **call("faultvolume.study.inputs.download", wanted=STUDY.inputs.to_download),
        shell:
            RUN
