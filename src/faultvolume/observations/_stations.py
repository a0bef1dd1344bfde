"""Group records by sensor, and find when the rupture's waves pass each."""

from collections import Counter, defaultdict

import numpy as np

from faultvolume._arrays import Array
from faultvolume._errors import InputError
from faultvolume.observations._data import Stations
from faultvolume.observations._records import Record
from faultvolume.source._cells import Cells
from faultvolume.source._frame import LocalFrame
from faultvolume.source._layers import Layers

# As shares of the mean S velocity above the hypocentre: a slow rupture, and its surface waves.
_SLOW_RUPTURE, _SLOW_WAVE = 0.6, 0.85
_FARTHEST_KM = 1000.0
# Record before the first wave, from which the sensor's zero level is taken.
_QUIET_S = 1.0


def by_sensor(records: list[Record]) -> dict[str, list[Record]]:
    """A sensor goes by its station's code, or by its whole SEED name where that is not enough."""
    sensors = defaultdict(list)
    for record in records:
        sensors[record.seed_id[:-1]].append(record)
    codes = Counter(sensor.split(".")[1] for sensor in sensors)
    return {
        code if codes[code := sensor.split(".")[1]] == 1 else sensor: group
        for sensor, group in sensors.items()
    }


def locate_stations(
    sensors: dict[str, list[Record]], frame: LocalFrame, layers: Layers, cells: Cells, hypocentre_km: Array
) -> Stations:
    """The times depend on geometry alone, so that no setting of the inversion moves a window."""
    leading = [group[0] for group in sensors.values()]
    positions = np.column_stack(frame.to_local([r.longitude for r in leading], [r.latitude for r in leading]))
    for record, position in zip(leading, positions, strict=True):
        if not np.linalg.norm(position) < _FARTHEST_KM:
            raise InputError(
                f"{record} is more than {_FARTHEST_KM:g} km from the epicentre. Check event.latitude "
                "and event.longitude, or list the station in waveforms.exclude."
            )
    places = np.pad(positions, ((0, 0), (0, 1)))
    vs = layers.mean_vs_above(hypocentre_km[2])
    front_s = cells.distance_from(hypocentre_km) / (_SLOW_RUPTURE * vs)
    first = np.linalg.norm(places - hypocentre_km, axis=1) / layers.vp_km_s.max()
    last = np.array([np.max(front_s + cells.distance_from(place) / (_SLOW_WAVE * vs)) for place in places])
    late = [
        f"{record} starts {record.start_s:.1f} s after the origin, and P may arrive at {arrival:.1f} s. "
        f"Give a record that starts {_QUIET_S:g} s or more before P, check event.time, "
        "or list the station in waveforms.exclude."
        for group, arrival in zip(sensors.values(), first, strict=True)
        for record in group
        if record.start_s > arrival - _QUIET_S
    ]
    if late:
        raise InputError("\n".join(late))
    return Stations(tuple(sensors), positions, first, last)
