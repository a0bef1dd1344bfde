"""`Study.invert`: the workflow's steps to the surface and its intervals, in one process."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from threadpoolctl import threadpool_limits

from faultvolume.data.dataset import DataSet, Observations, TimeSeries
from faultvolume.data.geodesy.dataset import Geodesy
from faultvolume.data.waveforms.dataset import Stations, Waveforms
from faultvolume.errors import InputError
from faultvolume.formats.slip.stored import RuptureFile
from faultvolume.formats.tables.places import read_overlays
from faultvolume.greens.threads import in_threads
from faultvolume.inversion.kernels import Kernels
from faultvolume.inversion.model import Model
from faultvolume.inversion.positive.solve import PositiveChoices, invert_positive
from faultvolume.inversion.surface.search import BEST, OTHER
from faultvolume.model.mesh import Box
from faultvolume.report import plan
from faultvolume.report.summary import summarise, summarise_inversion
from faultvolume.settings import Call
from faultvolume.study.calls import listed, run, write_result
from faultvolume.study.inputs import download
from faultvolume.study.kernels import build_kernels, gather, static_greens
from faultvolume.study.locating import located
from faultvolume.study.plan import VolumeStudy
from faultvolume.study.result import Result, ResultsInMemory
from faultvolume.study.study import Study
from faultvolume.study.surface import check_data_sets, ensemble_in_earth, misfit_against_dip
from faultvolume.synthetic.jobs import make_basin, make_offsets, make_records, make_rupture


def invert(study: Study, extra_data: Sequence[DataSet]) -> Result:
    if not study.settings.box:
        raise InputError(
            f"{study.path} has no box, so there is nothing to invert. Add one, or run its companion "
            "analyses with `faultvolume run`."
        )
    for name, analysis in study.settings.analyses.items():
        if analysis.feeds_inversion():
            raise InputError(
                f"{study.path}: the inversion uses the earth that {name} makes, which only the workflow "
                "computes. Use `faultvolume run`, and then `open_result`."
            )
    if isinstance(extra_data, DataSet) or not all(isinstance(each, DataSet) for each in extra_data):
        raise TypeError("extra_data takes a list of DataSet objects")
    timed = any(section.timed for section in study.settings.data.values())
    if not timed and any(isinstance(each, TimeSeries) for each in extra_data):
        raise InputError(
            f"{study.path} has no records, whose band sets the time windows. Add some, or give only "
            "static extra_data."
        )
    download([file for file in study.inputs.to_download if not file.path.exists()])
    study = located(study, extra_data)
    # As in the workflow's jobs. More BLAS threads would round differently, and the search would notice.
    with threadpool_limits(1, "blas"), TemporaryDirectory(prefix="faultvolume-") as folder:
        truth = _simulate(study, Path(folder)) if study.inputs.uses_simulation else None
        observations, kernels = _prepare(study, extra_data, Path(folder))
        return _find_fault(study, observations, kernels, truth)


def _simulate(study: Study, folder: Path) -> RuptureFile:
    """Write the synthetic files that the study's data name."""
    simulation, event = study.settings.simulation, study.event
    assert simulation
    rupture = make_rupture(study.layers, event, simulation.rupture_options())
    basin = make_basin(rupture, **simulation.basin.model_dump()) if simulation.basin else None
    of_data = study.data_files.values()
    for path in {path for paths in of_data for path in paths if path.is_relative_to(study.results)}:
        if options := simulation.record_options().get(path.name):
            (stations,) = study.files["simulation.stations"]
            write_result(folder / path.name, make_records(rupture, basin, stations, event, **options))
        else:
            (sites,) = study.files[f"simulation.{path.stem}"]
            write_result(folder / path.name, make_offsets(rupture, sites, event, path.stem, simulation.seed))
    return rupture


def _prepare(
    study: VolumeStudy, extra_data: Sequence[DataSet], simulated: Path
) -> tuple[Observations, Kernels]:
    """Read the data, and make the kernels of the study's box."""

    def called(call: Call, **given: Any) -> Any:
        files = {
            name: [
                simulated / path.name if path.is_relative_to(study.results) else path
                for path in listed(paths)
            ]
            for name, paths in call.files.items()
        }
        return run(replace(call, files=files), **given)

    def on_records(function: str, settings: Mapping[str, Any], **given: Any) -> Any:
        return called(Call(function, study.readers[Waveforms.name].files, settings), **given)

    data = [*map(called, study.readers.values()), *extra_data]
    observations, box, waves = gather(data), Box(**study.boxes["set1"]), []
    if study.settings.waveforms:
        reading = {"reading": study.reading(processed=False)}
        stations: Stations = on_records("faultvolume.data.waveforms.reading.find_stations", reading)
        waves = [
            run(
                Call("faultvolume.study.kernels.wave_greens", settings=job),
                stations=stations,
                layers=study.layers,
            )
            for job in study.wave_jobs("set1").values()
        ]
    geodesy = observations.get(Geodesy)
    statics = static_greens(geodesy, study.layers, box) if geodesy else None
    kernels = build_kernels(data, study.layers, box, study.event, waves, statics)
    if study.settings.waveforms and study.settings.waveforms.align:
        aligned = on_records(
            "faultvolume.study.alignment.align", study.align_options(), data=data, kernels=kernels
        )
        observations = gather([aligned if each.name == aligned.name else each for each in data])
    return observations, kernels


def search_and_sample(
    study: VolumeStudy,
    observations: Observations,
    kernels: Kernels,
    choices: PositiveChoices,
    positive: Model,
    geometry: Any = None,
) -> dict[str, Any]:
    """The fault, its ensemble and its checks, by the paths that the workflow gives them."""
    problem: dict[str, Any] = {"observations": observations, "layers": study.layers}

    def stage(name: str, files: Mapping[str, Any] | None = None, **given: Any) -> Any:
        return run(
            Call(f"faultvolume.study.surface.{name}", files or {}, study.search_options), **problem, **given
        )

    files = {"aftershocks": study.files["aftershocks"]}
    catalogue = {"event": study.event, "aftershock_columns": study.settings.aftershock_columns}
    planes = stage("find_planes", files, volume=positive, choices=choices, kernels=kernels, **catalogue)
    leads = {which: stage("shape_candidate", planes=planes, which=which) for which in (BEST, OTHER)}
    if geometry:
        leads["given"] = stage("fit_geometry", planes=planes, geometry=geometry, volume=positive)
    found = stage("choose_fault", planes=planes, **leads)
    fault, options = found["fault"], study.ensemble_options
    earths = range(1, study.settings.surface.earths + 1)
    steps: list[Callable[..., Any]] = [
        misfit_against_dip,
        check_data_sets,
        *(partial(ensemble_in_earth, earth=n, **options) for n in earths),
    ]
    profiles, checks, *ensembles = in_threads(lambda step: step(fault, **problem), steps)
    return {
        plan.FAULT: fault,
        plan.SURFACE: found["model"],
        plan.OTHER: found["other"],
        plan.PROFILES: profiles,
        plan.CROSS_CHECKS: checks,
        **dict(zip(plan.ResultPaths(study).ensembles, ensembles, strict=True)),
    }


def _find_fault(
    study: VolumeStudy, observations: Observations, kernels: Kernels, truth: RuptureFile | None
) -> Result:
    settings = study.settings
    problem: dict[str, Any] = {"observations": observations, "layers": study.layers}
    # A faulty file should stop the run before the long wait.
    geometry = run(study.geometry_reader) if study.geometry_reader else None
    choose = Call("faultvolume.inversion.positive.solve.choose_positive", {}, study.choice_options)
    choices = run(choose, kernels=kernels, **problem)
    positive = invert_positive(kernels, observations, study.layers, choices)
    results = search_and_sample(study, observations, kernels, choices, positive, geometry)
    inversion = summarise_inversion(
        study.event,
        study.guess,
        study.box.strike,
        positive=positive,
        choices=choices,
        fault=results[plan.FAULT],
        ensembles=[results[path] for path in plan.ResultPaths(study).ensembles],
        profiles=results[plan.PROFILES],
        cross_checks=results[plan.CROSS_CHECKS],
        truth=truth,
        **study.summary_options,
        **problem,
    )
    files: dict[str, Any] = {
        name: next(iter(study.files[f"overlays.{name}"]), None) for name, _ in settings.overlays
    }
    results |= {
        plan.OBSERVED: observations,
        plan.OVERLAYS: read_overlays(study.event, aftershock_columns=settings.aftershock_columns, **files),
        plan.CHOICES: choices,
        plan.POSITIVE: positive,
    }
    return Result(summarise(settings.name, study.synthetic, inversion), ResultsInMemory(study, results))
