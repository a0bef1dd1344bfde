# The search for the fault, which starts from the positive model; and its uncertainty.

# A study whose Green's functions need several nodes has ensembles that are worth a node each.
SURFACE_GROUP = "surface" if KERNELS_GROUP else None
# A round of the search has about ten proposals, which differ in cost.
SEARCH_THREADS = 4
# Room for tables of Green's functions, which grow with the fault that is found.
TABLES_MB = 1400
# In a 3-D earth, every trial fault takes its waves from these.
wave_lattices = lambda wildcards: OTHER_WAVE_GREENS[0]("lattice") if OTHER_WAVE_GREENS else []


rule surface_planes:
    """The best single plane from each nodal plane."""
    input:
        volume=in_results(PATHS.positive),
        choices=rules.positive_choices.output.choices,
        kernels="<results>/kernels/set1.h5",
        aftershocks=FILES["aftershocks"],
        observations=OBSERVED,
        layers=FILES["layers"],
        lattices=wave_lattices,
    output:
        planes="<results>/surface/planes.h5",
    log:
        "<logs>/surface/planes.log",
    group:
        SURFACE_GROUP
    threads: SEARCH_THREADS
    resources:
        mem_mb=memory_mb("surface_planes", extra_mb=TABLES_MB),
        runtime=minutes("surface_planes", least=30),
    params:
        **call(
            "faultvolume.study.surface.find_planes",
            STUDY.search_options,
            event=STUDY.event,
            aftershock_columns=STUDY.settings.aftershock_columns,
        ),
    shell:
        RUN


rule surface_candidate:
    """Bends and further sheets, from one of those planes."""
    input:
        planes=rules.surface_planes.output.planes,
        observations=OBSERVED,
        layers=FILES["layers"],
        lattices=wave_lattices,
    output:
        lead="<results>/surface/candidates/{which,best|other}.h5",
    log:
        "<logs>/surface/candidates/{which}.log",
    group:
        SURFACE_GROUP
    threads: SEARCH_THREADS
    resources:
        mem_mb=memory_mb("surface_candidate", extra_mb=TABLES_MB),
        runtime=minutes("surface_candidate", least=60),
    params:
        **call(
            "faultvolume.study.surface.shape_candidate",
            STUDY.search_options,
            which=lambda wildcards: wildcards.which,
        ),
    shell:
        RUN


if STUDY.geometry_reader:

    rule surface_geometry:
        """The user's own surfaces, in the study's frame."""
        input:
            **by_content(STUDY.geometry_reader.files),
        output:
            geometry="<results>/surface/geometry.h5",
        log:
            "<logs>/surface/geometry.log",
        localrule: True
        params:
            **call(STUDY.geometry_reader.function, STUDY.geometry_reader.settings),
        shell:
            RUN

    rule surface_given:
        """The fault that grows from them."""
        input:
            planes=rules.surface_planes.output.planes,
            geometry=rules.surface_geometry.output.geometry,
            volume=in_results(PATHS.positive),
            observations=OBSERVED,
            layers=FILES["layers"],
            lattices=wave_lattices,
        output:
            given="<results>/surface/candidates/given.h5",
        log:
            "<logs>/surface/candidates/given.log",
        group:
            SURFACE_GROUP
        threads: SEARCH_THREADS
        resources:
            mem_mb=memory_mb("surface_candidate", extra_mb=TABLES_MB),
            runtime=minutes("surface_candidate", least=60),
        params:
            **call("faultvolume.study.surface.fit_geometry", STUDY.search_options),
        shell:
            RUN


rule surface_search:
    """The choice between the candidates, and the final slip."""
    input:
        planes=rules.surface_planes.output.planes,
        best="<results>/surface/candidates/best.h5",
        other="<results>/surface/candidates/other.h5",
        given=rules.surface_given.output.given if STUDY.geometry_reader else [],
        observations=OBSERVED,
        layers=FILES["layers"],
        lattices=wave_lattices,
    output:
        fault="<results>/surface/fault.h5",
        model="<results>/surface/best.h5",
        other="<results>/surface/other.h5",
    log:
        "<logs>/surface/search.log",
    group:
        SURFACE_GROUP
    threads: SEARCH_THREADS
    resources:
        mem_mb=memory_mb("surface_search", extra_mb=TABLES_MB),
        runtime=minutes("surface_search", least=45),
    params:
        **call("faultvolume.study.surface.choose_fault", STUDY.search_options),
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
        mem_mb=memory_mb("surface_draws", extra_mb=TABLES_MB),
        runtime=minutes("surface_draws", least=3 * SETTINGS.surface.resamplings + 3),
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
        mem_mb=memory_mb("cross_checks", extra_mb=TABLES_MB),
        runtime=minutes("cross_checks", least=15),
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
        mem_mb=memory_mb("dip_profiles", extra_mb=TABLES_MB),
        runtime=minutes("dip_profiles", least=30),
    params:
        **call("faultvolume.study.surface.misfit_against_dip"),
    shell:
        RUN
