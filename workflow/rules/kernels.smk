# Green's functions, and the kernels of each grid set.


rule wave_greens:
    input:
        stations=rules.stations.output.stations,
        fitted=SITE_LAYERS,
        layers=FILES["layers"],
    output:
        greens="<results>/greens/{grid}/waves{block}.h5",
    log:
        "<logs>/greens/{grid}/waves{block}.log",
    group:
        KERNELS_GROUP
    threads: 2
    resources:
        mem_mb=memory_mb("wave_greens"),
        runtime=minutes("wave_greens", least=10),
    params:
        **call(
            "faultvolume.study.kernels.wave_greens",
            lambda wildcards: WAVE_JOBS[wildcards.grid][wildcards.block],
        ),
    shell:
        RUN


rule static_greens:
    input:
        geodesy=READ.get("geodesy", []),
        layers=FILES["layers"],
    output:
        greens="<results>/greens/{grid}/statics.h5",
    log:
        "<logs>/greens/{grid}/statics.log",
    group:
        KERNELS_GROUP
    resources:
        mem_mb=memory_mb("static_greens"),
        runtime=minutes("static_greens", least=10),
    params:
        **call("faultvolume.study.kernels.static_greens", box=lambda wildcards: STUDY.boxes[wildcards.grid]),
    shell:
        RUN


rule kernels:
    input:
        data=list(READ.values()),
        waves=wave_greens_files,
        statics=only_if("geodesy" in READ, rules.static_greens.output.greens),
        layers=FILES["layers"],
    output:
        kernels="<results>/kernels/{grid}.h5",
    log:
        "<logs>/kernels/{grid}.log",
    group:
        KERNELS_GROUP
    resources:
        mem_mb=memory_mb("kernels"),
        runtime=minutes("kernels", least=5),
    params:
        **call(
            "faultvolume.study.kernels.build_kernels",
            event=STUDY.event,
            box=lambda wildcards: STUDY.boxes[wildcards.grid],
            code=DATA_CODE,
        ),
    shell:
        RUN
