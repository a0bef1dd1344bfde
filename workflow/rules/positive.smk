# The volume model in which no cell slips backwards.


rule positive_choices:
    input:
        kernels="<results>/kernels/set1.h5",
        observations=OBSERVED,
        layers=FILES["layers"],
    output:
        choices="<results>/positive/choices.h5",
    log:
        "<logs>/positive/choices.log",
    threads: cores_for("positive_choices")
    resources:
        mem_mb=memory_mb("positive_choices"),
        runtime=minutes("positive_choices", least=20),
    params:
        **call(
            "faultvolume.inversion.positive.solve.choose_positive",
            STUDY.choice_options,
        ),
    shell:
        RUN


rule positive_model:
    input:
        kernels="<results>/kernels/set1.h5",
        observations="<results>/data/{data}.h5",
        layers=FILES["layers"],
        choices=rules.positive_choices.output.choices,
    output:
        model="<results>/positive/models/{data}.h5",
    log:
        "<logs>/positive/models/{data}.log",
    threads: cores_for("positive_model")
    resources:
        mem_mb=memory_mb("positive_model"),
        runtime=minutes("positive_model", least=10),
    params:
        **call("faultvolume.inversion.positive.solve.invert_positive", velocity_km_s=tested_velocity),
    shell:
        RUN
