# Raw synthetic data, for a study whose paths name $SIMULATION.

SIMULATION = SETTINGS.simulation
TRUE_BASIN = only_if(STUDY.inputs.uses_simulation and SIMULATION.basin, "<results>/simulation/basin.h5")


rule simulate_rupture:
    input:
        layers=FILES["layers"],
    output:
        rupture="<results>/simulation/rupture.h5",
    log:
        "<logs>/simulate_rupture.log",
    group:
        "simulation"
    resources:
        mem_mb=LEAST_MB,
        runtime=5,
    params:
        **call(
            "faultvolume.synthetic.jobs.make_rupture",
            event=STUDY.event,
            rupture=SIMULATION.rupture_options(),
        ),
    shell:
        RUN


rule simulate_basin:
    input:
        rupture=rules.simulate_rupture.output.rupture,
    output:
        basin="<results>/simulation/basin.h5",
    log:
        "<logs>/simulate_basin.log",
    group:
        "simulation"
    resources:
        mem_mb=LEAST_MB,
        runtime=5,
    params:
        **call("faultvolume.synthetic.jobs.make_basin", SIMULATION.basin and SIMULATION.basin.model_dump()),
    shell:
        RUN


rule simulate_records:
    input:
        rupture=rules.simulate_rupture.output.rupture,
        basin=TRUE_BASIN,
        stations=FILES["simulation.stations"],
    output:
        records=directory(r"<results>/simulation/{folder,records|aftershock\d+}"),
    log:
        "<logs>/simulate_{folder}.log",
    group:
        "simulation"
    threads: 2
    resources:
        mem_mb=9000 if TRUE_BASIN else 2000,
        runtime=120 if TRUE_BASIN else 15,
    params:
        **call(
            "faultvolume.synthetic.jobs.make_records",
            lambda wildcards: SIMULATION.record_options()[wildcards.folder],
            event=STUDY.event,
        ),
    shell:
        RUN


rule simulate_offsets:
    input:
        rupture=rules.simulate_rupture.output.rupture,
        sites=lambda wildcards: FILES[f"simulation.{wildcards.kind}"],
    output:
        table="<results>/simulation/{kind}.csv",
    log:
        "<logs>/simulate_{kind}.log",
    group:
        "simulation"
    resources:
        mem_mb=1000,
        runtime=5,
    params:
        **call(
            "faultvolume.synthetic.jobs.make_offsets",
            picked(SIMULATION, "seed"),
            event=STUDY.event,
            kind=lambda wildcards: wildcards.kind,
        ),
    shell:
        RUN
