# Which nodal plane is the fault: a point source, then a rectangle on each of its planes.

from faultvolume.analyses.plane_choice.settings import PlaneChoiceSettings

PLANE_CHOICE = STUDY.analysis(PlaneChoiceSettings)
with refusing():
    PLANE_READING = PLANE_CHOICE.reading(STUDY)


rule plane_choice_waveforms:
    input:
        **by_content(PLANE_CHOICE.record_files(STUDY)),
        layers=FILES["layers"],
    output:
        waveforms="<results>/plane_choice/waveforms.h5",
    log:
        "<logs>/plane_choice/waveforms.log",
    resources:
        mem_mb=2000,
        runtime=15,
    params:
        **call("faultvolume.analyses.plane_choice.records.read_regional_waveforms", reading=PLANE_READING),
    shell:
        RUN


rule plane_choice_search:
    input:
        waveforms=rules.plane_choice_waveforms.output.waveforms,
        layers=FILES["layers"],
        aftershocks=FILES["plane_choice.aftershocks"],
    output:
        choice="<results>/plane_choice/choice.h5",
    log:
        "<logs>/plane_choice/search.log",
    resources:
        mem_mb=2000,
        runtime=30,
    params:
        **call(
            "faultvolume.analyses.plane_choice.search.search_planes",
            picked(PLANE_CHOICE, "size_km", "hypocentre_error_km"),
            event=STUDY.event,
            aftershock_columns=STUDY.settings.aftershock_columns,
        ),
    shell:
        RUN


rule plane_choice_summary:
    input:
        waveforms=rules.plane_choice_waveforms.output.waveforms,
        choice=rules.plane_choice_search.output.choice,
    output:
        summary="<results>/plane_choice/summary.json",
    log:
        "<logs>/plane_choice/summary.log",
    localrule: True
    params:
        **call(
            "faultvolume.analyses.plane_choice.report.summarise",
            event=STUDY.event,
            guess=SETTINGS.event.guess,
        ),
    shell:
        RUN
