# Coulomb stress. The tensors are the costly part, and depend on no setting of the receiver faults.

from faultvolume.analyses.coulomb.settings import CoulombSettings

COULOMB = STUDY.analysis(CoulombSettings)
COULOMB_CATALOGUE = FILES[COULOMB.catalogue_key]
COULOMB_VOLUME = COULOMB.own_model in ("positive", "averaged")
COULOMB_OPTIONAL = {name: f"{RESULTS}/coulomb/{name}.csv" for name in ("catalogue", "hypocentres")}
# A map, or the aftershocks with their controls, takes under 0.2 s a rectangle. A volume's cell has three.
COULOMB_MINUTES = 10 + (STUDY.cell_count // 50 if COULOMB_VOLUME else 0)


rule coulomb_slip:
    input:
        model=lambda wildcards: in_results(getattr(PATHS, COULOMB.own_model)) if COULOMB.own_model else [],
        fault=lambda wildcards: in_results(PATHS.fault) if COULOMB.own_model == "surface" else [],
        slip_file=FILES["coulomb.slip_file"],
        layers=FILES["layers"],
    output:
        slip="<results>/coulomb/slip.h5",
    log:
        "<logs>/coulomb/slip.log",
    resources:
        mem_mb=lambda wildcards, input: LEAST_MB + int(15 * input.size_mb),
        runtime=10,
    params:
        **call("faultvolume.analyses.coulomb.rupture.final_slip", event=STUDY.event, volume=COULOMB_VOLUME),
    shell:
        RUN


rule coulomb_grids:
    input:
        slip=rules.coulomb_slip.output.slip,
    output:
        grids="<results>/coulomb/grids.h5",
    log:
        "<logs>/coulomb/grids.log",
    threads: 4
    resources:
        mem_mb=LEAST_MB,
        runtime=COULOMB_MINUTES * len(COULOMB.depths_km or [0]),
    params:
        **call(
            "faultvolume.analyses.coulomb.stress.stress_grids",
            picked(COULOMB, "within_km", "depths_km", "sections"),
            event=STUDY.event,
        ),
    shell:
        RUN


rule coulomb_events:
    input:
        slip=rules.coulomb_slip.output.slip,
        aftershocks=COULOMB_CATALOGUE,
    output:
        events="<results>/coulomb/events.h5",
    log:
        "<logs>/coulomb/events.log",
    threads: 4
    resources:
        mem_mb=lambda wildcards, input: LEAST_MB + int(30 * input.size_mb),
        runtime=lambda wildcards, input: int(COULOMB_MINUTES * (1 + 2 * input.size_mb)),
    params:
        **call(
            "faultvolume.analyses.coulomb.aftershocks.stress_at_catalogue",
            picked(COULOMB, "within_km", "within_days", "aftershock_columns"),
            event=STUDY.event,
            study_columns=STUDY.settings.aftershock_columns,
        ),
    shell:
        RUN


rule coulomb_resolve:
    """It first removes the optional tables, since one from an earlier config would pass for this model's."""
    input:
        slip=rules.coulomb_slip.output.slip,
        grids=rules.coulomb_grids.output.grids,
        events=only_if(COULOMB_CATALOGUE, rules.coulomb_events.output.events),
    output:
        summary="<results>/coulomb/summary.json",
        receivers="<results>/coulomb/receivers.h5",
        grids="<results>/coulomb/grids.csv",
        catalogue=only_if(COULOMB_CATALOGUE, COULOMB_OPTIONAL["catalogue"]),
        hypocentres=only_if(COULOMB.hypocentres, COULOMB_OPTIONAL["hypocentres"]),
    log:
        "<logs>/coulomb/resolve.log",
    resources:
        mem_mb=LEAST_MB,
        runtime=10,
    params:
        **call(
            "faultvolume.analyses.coulomb.jobs.resolve",
            picked(COULOMB, "planes", "plane", "friction", "regional_stress", "hypocentres")
            | picked(COULOMB, "within_km", "within_days"),
            event=STUDY.event,
            guess=SETTINGS.event.guess if COULOMB_VOLUME else None,
            model_name=COULOMB.own_model,
            file_name=next((path.name for path in STUDY.files["coulomb.slip_file"]), None),
        ),
        optional=list(COULOMB_OPTIONAL.values()),
    shell:
        f"rm -f {{params.optional:q}}; {RUN}"


DELIVERED += rules.coulomb_resolve.output
