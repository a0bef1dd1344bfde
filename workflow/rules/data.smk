# From raw files to data sets. Each kind of data names the function that reads it.

READ = {kind: f"<results>/observations/{kind}.h5" for kind in SETTINGS.data}
ALIGN = SETTINGS.waveforms and SETTINGS.waveforms.align
# What is fitted: the same, but for records that are timed by a first inversion.
FITTED = READ | ({"waveforms": "<results>/observations/aligned.h5"} if ALIGN else {})

for kind, reader in STUDY.readers.items():

    rule:
        name:
            kind
        input:
            **by_content(reader.files),
        output:
            data=READ[kind],
        log:
            f"<logs>/{kind}.log",
        group:
            "observations"
        resources:
            mem_mb=SETTINGS.data[kind].reader_mb(STUDY),
            runtime=15,
        params:
            **call(reader.function, reader.settings),
        shell:
            RUN


rule stations:
    """Apart from the processing, so that a new band keeps the Green's functions."""
    input:
        **by_content(STUDY.record_files),
        layers=FILES["layers"],
    output:
        stations="<results>/observations/stations.h5",
    log:
        "<logs>/stations.log",
    group:
        "observations"
    resources:
        mem_mb=2000,
        runtime=10,
    params:
        **call(
            "faultvolume.data.waveforms.reading.find_stations",
            reading=lambda wildcards: STUDY.reading(processed=False),
        ),
    shell:
        RUN


rule align:
    """Shift records that have no absolute timing."""
    input:
        **by_content(STUDY.record_files),
        data=list(READ.values()),
        kernels="<results>/kernels/set1.h5",
        layers=FILES["layers"],
    output:
        waveforms="<results>/observations/aligned.h5",
    log:
        "<logs>/align.log",
    threads: 2
    resources:
        mem_mb=memory_mb("positive_choices"),
        runtime=minutes("positive_choices", least=20),
    params:
        **call("faultvolume.study.alignment.align", lambda wildcards: STUDY.align_options()),
    shell:
        RUN


rule observations:
    input:
        data=list(FITTED.values()),
        fitted=SITE_LAYERS,
    output:
        observations="<results>/data/{data,observed|without-[^/]+}.h5",
    log:
        "<logs>/data/{data}.log",
    # A group cannot wait for a job outside it that needs its own results.
    group:
        None if SITE_LAYERS or ALIGN else "observations"
    resources:
        mem_mb=LEAST_MB,
        runtime=5,
    params:
        **call(
            "faultvolume.study.kernels.gather",
            leave_out=lambda wildcards: LEFT_OUT.get(wildcards.data, []),
            code=DATA_CODE,
        ),
    shell:
        RUN


rule resolution_data:
    """Synthetic data for the resolution test. The rules that invert do the rest of it."""
    input:
        kernels=lambda wildcards: (
            "<results>/kernels/offgrid.h5" if wildcards.test == "offgrid" else "<results>/kernels/set1.h5"
        ),
        observations=OBSERVED,
    output:
        observations="<results>/data/{test}-vr{velocity}.h5",
        source="<results>/resolution/{test}-input-vr{velocity}.h5",
    log:
        "<logs>/data/{test}-vr{velocity}.log",
    resources:
        mem_mb=memory_mb("resolution_data"),
        runtime=minutes("resolution_data", least=5),
    params:
        **call(
            "faultvolume.synthetic.resolution.resolution_test",
            picked(SETTINGS.checks.resolution_test, "noise_percent", "seed"),
            patches=STUDY.patches,
            windows=STUDY.windows,
            velocity_km_s=lambda wildcards: float(wildcards.velocity),
        ),
    shell:
        RUN
