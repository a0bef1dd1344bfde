"""Resolve the stress on the receiver faults for the report, and inspect the inputs for `check`."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from faultvolume.analyses.coulomb.aftershocks import StressAtEvents, in_reach, read_events
from faultvolume.analyses.coulomb.receivers import Receivers
from faultvolume.analyses.coulomb.report import StressTables, coulomb_section
from faultvolume.analyses.coulomb.rupture import RuptureZone, SlipFile, merged
from faultvolume.analyses.coulomb.settings import CoulombSettings
from faultvolume.analyses.coulomb.stress import Samples, StressGrids, hypocentres_km, section_ends_km
from faultvolume.formats.slip import read_slip_model
from faultvolume.formats.tables.table import csv_text
from faultvolume.model.frame import Event
from faultvolume.model.tensors import Mechanism, moment_magnitude

if TYPE_CHECKING:
    from faultvolume.study.inspection import Inspection


def resolve(
    slip: SlipFile,
    grids: StressGrids,
    events: StressAtEvents | None,
    *,
    event: Event,
    guess: Mechanism | None,
    model_name: str | None,
    file_name: str | None,
    synthetic: bool,
    planes: str,
    plane: Sequence[float] | None,
    friction: float,
    regional_stress: Mapping[str, Any],
    hypocentres: Mapping[str, Any],
    within_km: float | None,
    within_days: float,
) -> dict[str, Any]:
    """The receiver faults, the tables of the stress on them, and the summary.

    `guess` says which nodal plane of a volume slipped. The arguments from `planes` on are the config's keys.
    """
    zone, synthetic = RuptureZone(slip.source), bool(synthetic or slip.synthetic)
    receivers = Receivers.of(zone.mechanism(guess), planes, plane, friction, regional_stress)
    tables = StressTables(receivers, event.frame)
    named = tables.of_hypocentres(
        {name: point["plane"] for name, point in hypocentres.items()},
        Samples.at(hypocentres_km(event.frame, hypocentres), zone),
    )
    remark = "SYNTHETIC data" if synthetic else ""
    return {
        "receivers": receivers,
        "grids": csv_text(tables.of_grids(grids), remark),
        "catalogue": csv_text(tables.of_events(events), remark) if events else None,
        "hypocentres": csv_text(named, remark) if hypocentres else None,
        "summary": coulomb_section(
            zone,
            slip.info,
            receivers,
            grids,
            events,
            named,
            model_name=model_name,
            file_name=file_name,
            synthetic=synthetic,
            regional_stress=regional_stress,
            within_km=within_km,
            within_days=within_days,
        ),
    }


def inspect(found: "Inspection") -> Iterator[str]:
    settings, zone = found.study.analysis(CoulombSettings), None
    for path in found.present("coulomb.slip_file"):
        with found.gathering():
            model, info = merged(*read_slip_model(path, found.frame, found.study.layers))
            zone, mw = RuptureZone(model), moment_magnitude(model.moment_nm)
            yield (
                f"{path.name}: Mw {mw:.2f}, {zone.mechanism(None)}, {zone.length_km:.0f} km long, "
                f"in {len(model.cells)} subfaults that slip up to {model.equivalent_slip_m.max():.2g} m."
            )
            yield from info.notes
    if settings.own_model:
        yield f"The slip will be the {settings.own_model} model's."
    given = settings.model_dump()
    with found.gathering():
        section_ends_km(found.frame, given["sections"])
    with found.gathering():
        hypocentres_km(found.frame, given["hypocentres"])
    # The overlay's problems have been told already.
    if settings.aftershocks or not found.problems:
        with found.gathering():
            yield from _catalogue(found, settings, zone)


def _catalogue(found: "Inspection", settings: CoulombSettings, zone: RuptureZone | None) -> Iterator[str]:
    key = settings.catalogue_key
    if not (settings.aftershocks or found.study.files[key]):
        yield "There is no catalogue, so the stress will not be compared with aftershocks."
    for path in found.present(key):
        notes: list[str] = []
        events = read_events(
            path,
            found.study.event,
            settings.aftershock_columns,
            settings.within_days,
            notes,
            found.study.settings.aftershock_columns,
        )
        if zone:
            events = in_reach(events, zone, settings.within_km or zone.length_km, notes)
        earlier, so_far = events.earlier.sum(), "" if zone else ", of which those near the rupture will count"
        yield f"{path.name}: {len(events) - earlier} aftershocks and {earlier} earlier events{so_far}."
        yield from (note for note in notes if note not in found.notes)
