"""All of a study's geodetic tables, as one set of data."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from faultvolume.data.geodesy.components import read_components
from faultvolume.data.geodesy.dataset import IMAGED, Geodesy, TrackImages, TrackNoise
from faultvolume.data.geodesy.insar import as_data, check_sign, sample, tracks_of
from faultvolume.data.geodesy.settings import GeodesySettings, argument_for
from faultvolume.data.geodesy.sizes import check_sizes
from faultvolume.data.geodesy.surveys import Datum, SurveyReader, relative, summed
from faultvolume.data.geodesy.track import Samples
from faultvolume.errors import InputError, gathered
from faultvolume.formats.linslipinv import GPS_OFFSETS, Layout, read_gps
from faultvolume.formats.tables.columns import Hints
from faultvolume.formats.tables.table import Table
from faultvolume.model.frame import Event, LocalFrame
from faultvolume.model.mesh import Box

_LOG = logging.getLogger(__name__)
_MOST_DATA = 20_000


def read_tables(
    settings: Mapping[str, Any],
    event: Event,
    box: Box | None,
    epicentre_km: Sequence[float],
    **tables: list[Path],
) -> Geodesy:
    """`read_geodesy`, with the files of each kind of table under its own name, such as `gnss`."""
    keys = {argument_for(key): key for key in GeodesySettings(gnss="-", insar=settings["insar"]).paths()}
    files = {f"geodesy.{keys.get(name, name)}": paths for name, paths in tables.items()}
    geodesy = read_geodesy(files, settings, event.frame, box, epicentre_km)
    for note in geodesy.notes:
        _LOG.info(note)
    return geodesy


def read_geodesy(
    files: Mapping[str, Sequence[Path]],
    settings: Mapping[str, Any],
    frame: LocalFrame,
    box: Box | None = None,
    epicentre_km: Sequence[float] = (0.0, 0.0),
) -> Geodesy:
    """Raises one error with every table's problems.

    `files` are by config key, such as geodesy.gnss, and `settings` is the config's geodesy section with its
    defaults. InSAR needs the `box`, and LinSlipInv's layout the `epicentre_km`.
    """
    notes: list[str] = []
    problems: list[str] = []
    data: list[Datum] = []
    gnss: list[Datum] = []

    def hints(kind: str) -> Hints:
        stated = settings["units"][kind], settings["columns"][kind], settings["missing_values"]
        return Hints(kind, *stated, skipped_words=settings.get(f"{kind}_skip_rows") or ())

    def reader(kind: str) -> SurveyReader:
        return SurveyReader(frame, hints(kind), settings.get(f"{kind}_reference"), notes)

    if paths := files.get("geodesy.gnss"):
        with gathered(problems):
            layout = Layout(paths, frame, epicentre_km)
            source: Path | Table = paths[0]
            if layout.holds(GPS_OFFSETS):
                if settings["gnss_skip_rows"]:
                    raise InputError(
                        f"{layout.path('gpsinfo.dat')} switches the sites on and off. Do that there, and "
                        "remove geodesy.gnss_skip_rows."
                    )
                source = read_gps(layout)
            elif len(paths) > 1:
                source = read_components(paths, hints("gnss"), frame)
            path = source.path if isinstance(source, Table) else source
            gnss = reader("gnss").gnss(source, settings["gnss_translation"])
            for other in files.get("geodesy.gnss_add", []):
                gnss = summed(gnss, reader("gnss").gnss(other, settings["gnss_translation"]), other, notes)
            data += relative(path, gnss, settings["gnss_reference"])
    for path in files.get("geodesy.levelling", []):
        with gathered(problems):
            data += relative(path, reader("levelling").levelling(path), settings["levelling_reference"])
    for path in files.get("geodesy.trilateration", []):
        with gathered(problems):
            data += reader("trilateration").trilateration(path)
    tracks: dict[str, Samples] = {}
    with gathered(problems):
        for track in tracks_of(files, settings):
            assert box
            with gathered(problems):
                tracks[track.name] = samples = sample(track, frame, box, hints("insar"), notes)
                check_sign(track, samples, gnss, notes)
                data += as_data(track, samples, settings["insar_weight"])
    check_sizes([*gnss, *(datum for datum in data if datum.kind != "gnss")], box, notes, problems)
    if len(data) > _MOST_DATA:
        problems.append(
            f"there are {len(data):,} geodetic data, and the limit is {_MOST_DATA:,}. "
            "Lower geodesy.insar_points, or leave out the farthest sites."
        )
    if problems:
        raise InputError("\n".join(problems))
    geodesy = replace(_assembled(data, notes + _balance(data)), insar_weight=settings["insar_weight"])
    return _with_noise_and_images(geodesy, tracks)


def _with_noise_and_images(geodesy: Geodesy, tracks: Mapping[str, Samples]) -> Geodesy:
    noise, images = np.zeros((3, len(geodesy.kind))), []
    for (name, kind), rows in geodesy.surveys().items():
        if kind not in IMAGED:
            continue
        if own := (samples := tracks[name]).noise:
            noise[0, rows], noise[1, rows], noise[2, rows] = samples.sigma_m, own.shared_m, own.shared_km
        if samples.image_m is not None:
            images.append((name, samples.image_m, samples.extent_km))
    if noise.any():
        geodesy = replace(geodesy, noise=TrackNoise(*noise))
    if images:
        names, values_m, extents_km = zip(*images, strict=True)
        geodesy = replace(geodesy, images=TrackImages(names, np.array(values_m), np.array(extents_km)))
    return geodesy


def _group(datum: Datum) -> tuple[str, str]:
    return datum.kind, datum.site if datum.kind in IMAGED else datum.component


def _assembled(data: Sequence[Datum], notes: Sequence[str]) -> Geodesy:
    groups = sorted({_group(datum) for datum in data if datum.floats})
    return Geodesy(
        kind=tuple(datum.kind for datum in data),
        site=tuple(datum.site for datum in data),
        component=tuple(datum.component for datum in data),
        notes=tuple(notes),
        position_km=np.array([datum.position for datum in data]),
        direction=np.array([datum.direction for datum in data]),
        offset_group=np.array([groups.index(_group(datum)) if datum.floats else -1 for datum in data]),
        sigma_m=np.array([datum.sigma for datum in data]),
        values_m=np.array([datum.value for datum in data]),
    )


def _balance(data: Sequence[Datum]) -> list[str]:
    """Say how much InSAR weighs against the other tables."""
    geodesy = _assembled(data, [])
    radar, weighted = np.isin(geodesy.kind, IMAGED), geodesy.values_m / geodesy.sigma_m
    if radar.all() or not radar.any() or not weighted.any():
        return []
    for rows, terms in geodesy.nuisance_terms():
        terms = terms / geodesy.sigma_m[rows, None]
        weighted[rows] -= terms @ np.linalg.lstsq(terms, weighted[rows])[0]
    share = 100 * np.sum(weighted[radar] ** 2) / np.sum(weighted**2)
    return [
        f"InSAR holds {share:.0f}% of the geodetic data's weighted power; geodesy.insar_weight changes that."
    ]
