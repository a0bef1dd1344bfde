# The paper's method: one inversion for each (Vr, Wg, mechanism), averaged as moment tensors.


rule trade_off:
    input:
        kernels="<results>/kernels/set1.h5",
        observations=OBSERVED,
    output:
        smoothing="<results>/smoothing/vr{velocity}_wg{weight}.h5",
    log:
        "<logs>/smoothing/vr{velocity}_wg{weight}.log",
    resources:
        mem_mb=memory_mb("trade_off"),
        runtime=minutes("trade_off", least=10),
    params:
        **call(
            "faultvolume.inversion.averaged.smoothing.trade_off",
            mechanism=STUDY.start,
            windows=STUDY.windows,
            velocity_km_s=lambda wildcards: float(wildcards.velocity),
            geodetic_weight=lambda wildcards: float(wildcards.weight),
            time_smoothing=SETTINGS.inversion.time_smoothing,
            fixed=SETTINGS.inversion.smoothing,
        ),
    shell:
        RUN


rule smoothing:
    """One weight serves every velocity, mechanism and check, so that their misfits compare."""
    input:
        tried=expand(
            rules.trade_off.output.smoothing,
            velocity=map(label, STUDY.smoothing_velocities),
            allow_missing=True,
        ),
    output:
        smoothing="<results>/smoothing/wg{weight}.h5",
    log:
        "<logs>/smoothing/wg{weight}.log",
    localrule: True
    params:
        **call("faultvolume.inversion.averaged.smoothing.best_predictor"),
    shell:
        RUN


rule invert:
    input:
        kernels=rules.kernels.output.kernels,
        observations="<results>/data/{data}.h5",
        smoothing=rules.smoothing.output.smoothing,
    output:
        inversion="<results>/inversions/{grid}/{data}/vr{velocity}_wg{weight}/{mechanism}.h5",
    log:
        "<logs>/inversions/{grid}/{data}/vr{velocity}_wg{weight}/{mechanism}.log",
    group:
        "inversions"
    resources:
        mem_mb=memory_mb("invert"),
        runtime=minutes("invert", least=2),
    params:
        **call(
            "faultvolume.inversion.averaged.solve.invert_in_sweep",
            rupture_velocity_km_s=lambda wildcards: float(wildcards.velocity),
            mechanism=lambda wildcards: [float(angle) for angle in wildcards.mechanism.split("_")],
        ),
    shell:
        RUN


rule average:
    input:
        inversions=expand(
            rules.invert.output.inversion,
            mechanism=[label(*mechanism) for mechanism in STUDY.mechanisms],
            allow_missing=True,
        ),
        kernels=rules.kernels.output.kernels,
        observations="<results>/data/{data}.h5",
    output:
        model="<results>/averages/{grid}/{data}/vr{velocity}_wg{weight}.h5",
    log:
        "<logs>/averages/{grid}/{data}/vr{velocity}_wg{weight}.log",
    group:
        "inversions"
    resources:
        mem_mb=memory_mb("average"),
        runtime=minutes("average", least=2),
    params:
        **call("faultvolume.inversion.averaged.solve.average"),
    shell:
        RUN


checkpoint choose_velocity:
    input:
        sweep=in_results(PATHS.sweep_at([STUDY.final_weight])),
        observations=OBSERVED,
    output:
        velocity="<results>/averages/best_velocity_km_s.txt",
    log:
        "<logs>/choose_velocity.log",
    localrule: True
    params:
        **call("faultvolume.inversion.averaged.solve.best_velocity"),
    shell:
        RUN
