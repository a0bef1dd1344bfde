# Broadband motion. The main shock's records reach only the last rule, so they cannot shape the simulation.

from faultvolume.analyses.broadband.settings import BroadbandSettings

BROADBAND = STUDY.analysis(BroadbandSettings)
with refusing():
    BROADBAND_SIMULATION = BROADBAND.simulation_arguments(STUDY)


rule broadband_small_events:
    input:
        **BROADBAND.small_event_files(STUDY),
        positions=BROADBAND.station_table(STUDY),
        layers=FILES["layers"],
    output:
        records="<results>/broadband/small_events.h5",
    log:
        "<logs>/broadband/small_events.log",
    resources:
        mem_mb=2000,
        runtime=15,
    params:
        **call(
            "faultvolume.analyses.broadband.small_events.read_small_events",
            BROADBAND.small_event_arguments(STUDY),
        ),
    shell:
        RUN


rule broadband_motion:
    input:
        records=rules.broadband_small_events.output.records,
        slip_file=FILES["broadband.slip_file"],
        fault=[] if BROADBAND.slip_file else in_results(PATHS.fault),
        layers=FILES["layers"],
        own_layers=by_content(STUDY.record_files)["own_layers"],
    output:
        simulation="<results>/broadband/simulation.h5",
        table="<results>/broadband/motion.csv",
        miniseed=expand(
            "<results>/broadband/{quantity}.mseed", quantity=["acceleration", "velocity", "displacement"]
        ),
    log:
        "<logs>/broadband/motion.log",
    resources:
        mem_mb=3000,
        runtime=60,
    params:
        **call("faultvolume.analyses.broadband.simulation.simulate_study", BROADBAND_SIMULATION),
    shell:
        RUN


rule broadband_comparison:
    input:
        simulation=rules.broadband_motion.output.simulation,
        records=rules.broadband_small_events.output.records,
        main_shock=FILES[BROADBAND.records_key(STUDY)],
        positions=BROADBAND.station_table(STUDY),
        observations=[] if BROADBAND.slip_file else OBSERVED,
        layers=FILES["layers"],
    output:
        comparison="<results>/broadband/comparison.h5",
        fourier="<results>/broadband/fourier_spectra.csv",
        response="<results>/broadband/response_spectra.csv",
        summary="<results>/broadband/summary.json",
    log:
        "<logs>/broadband/comparison.log",
    resources:
        mem_mb=2000,
        runtime=15,
    params:
        **call(
            "faultvolume.analyses.broadband.jobs.compare_with_records", BROADBAND.comparison_arguments(STUDY)
        ),
    shell:
        RUN


DELIVERED += [*rules.broadband_motion.output, *rules.broadband_comparison.output]
