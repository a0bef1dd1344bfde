# The search for the fault, which starts from the positive model; and its uncertainty.

# A study whose Green's functions need several nodes has ensembles that are worth a node each.
SURFACE_GROUP = "surface" if KERNELS_GROUP else None
# In a 3-D earth, every trial fault takes its waves from these.
wave_lattices = lambda wildcards: OTHER_WAVE_GREENS[0]("lattice") if OTHER_WAVE_GREENS else []


rule surface_search:
    input:
        volume=in_results(PATHS.positive),
        choices=rules.positive_choices.output.choices,
        kernels="<results>/kernels/set1.h5",
        observations=OBSERVED,
        layers=FILES["layers"],
        lattices=wave_lattices,
        aftershocks=FILES["aftershocks"],
    output:
        fault="<results>/surface/fault.h5",
        model="<results>/surface/best.h5",
        other="<results>/surface/other.h5",
    log:
        "<logs>/surface/search.log",
    priority: 1
    group:
        SURFACE_GROUP
    threads: 2
    resources:
        mem_mb=memory_mb("surface", extra_mb=1400),
        runtime=minutes("surface", least=45),
    params:
        **call("faultvolume.study.surface.search", STUDY.search_options),
    shell:
        RUN


rule surface_draws:
    """The ensemble's members in one perturbed earth."""
    input:
        fault=rules.surface_search.output.fault,
        observations=OBSERVED,
        layers=FILES["layers"],
        lattices=wave_lattices,
    output:
        bootstrap="<results>/surface/draws/{earth}.h5",
    log:
        "<logs>/surface/draws/{earth}.log",
    group:
        SURFACE_GROUP
    resources:
        mem_mb=memory_mb("surface", extra_mb=1400),
        runtime=minutes("surface", least=3 * SETTINGS.surface.resamplings + 3),
    params:
        **call(
            "faultvolume.study.surface.ensemble_in_earth",
            STUDY.ensemble_options,
            earth=lambda wildcards: int(wildcards.earth),
        ),
    shell:
        RUN


rule cross_checks:
    """Each kind of static data, predicted by a fault that is fitted without it."""
    input:
        fault=rules.surface_search.output.fault,
        observations=OBSERVED,
        layers=FILES["layers"],
        lattices=wave_lattices,
    output:
        checks="<results>/surface/cross_checks.h5",
    log:
        "<logs>/surface/cross_checks.log",
    group:
        SURFACE_GROUP
    resources:
        mem_mb=memory_mb("surface", extra_mb=1400),
        runtime=minutes("surface", least=15),
    params:
        **call("faultvolume.study.surface.check_data_sets"),
    shell:
        RUN


rule dip_profiles:
    input:
        fault=rules.surface_search.output.fault,
        observations=OBSERVED,
        layers=FILES["layers"],
        lattices=wave_lattices,
    output:
        profiles="<results>/surface/dip_profiles.h5",
    log:
        "<logs>/surface/dip_profiles.log",
    group:
        SURFACE_GROUP
    resources:
        mem_mb=memory_mb("surface", extra_mb=1400),
        runtime=minutes("surface", least=30),
    params:
        **call("faultvolume.study.surface.misfit_against_dip"),
    shell:
        RUN
