"""The centroid of SYNTHETIC ruptures: uneven, running one way, in other layers, from a wrong hypocentre."""

from dataclasses import replace

import numpy as np
import pytest

from faultvolume.data.dataset import Observations
from faultvolume.data.geodesy.dataset import Geodesy
from faultvolume.data.waveforms.dataset import Waveforms
from faultvolume.data.waveforms.passband import Passband
from faultvolume.greens.layered.earth import LayeredEarth, LayeredGreens, layered_motion, subfault_offsets
from faultvolume.inversion.centroid import find_centroid
from faultvolume.model.layers import checked_layers
from faultvolume.model.mesh import Box, Segment
from faultvolume.model.scaling import centroid_band_s, faulting_style, usual_band_s, usual_size_km
from faultvolume.model.spectra import Frequencies
from faultvolume.model.tensors import (
    Mechanism,
    double_couple,
    kagan_angle,
    moment_magnitude,
    moment_of_magnitude,
)
from faultvolume.study.centroid import MOST_CELLS, box_around
from faultvolume.synthetic.resolution import with_noise
from faultvolume.synthetic.rupture import uneven_rupture

LAYERS = checked_layers(
    [[0, 5, 2.9, 2.5, 300, 150], [4, 6.1, 3.5, 2.7, 600, 300], [32, 8, 4.5, 3.3, 900, 450]]
)


class Earthquake:
    """On the map of its catalogued hypocentre, which is 5 km and 1 s out."""

    def __init__(self, magnitude, mechanism, kinds, *, one_side=False, seed=0, stretch=1.0):
        random, (strike, dip, rake) = np.random.default_rng(seed), mechanism
        length, width = usual_size_km(magnitude, faulting_style(rake))
        length, self.magnitude = stretch * length, magnitude
        depth = random.uniform(1, 5) + width / 2 * np.sin(np.radians(dip))
        segment = Segment(strike, dip, length, width, np.array([0, 0, depth]))
        start = segment.at(
            random.choice([-0.4, 0.4]) * np.array(length), np.array(random.uniform(0, 0.3) * width)
        )
        error = random.normal(size=3)
        listed = start + 5 * error / np.linalg.norm(error)
        self.depth_km, shift = max(listed[2], 1), listed * [1, 1, 0]
        self.segment = replace(segment, centre_km=segment.centre_km - shift)
        rupture, layers = uneven_rupture(
            [vars(self.segment) | {"rake": rake, "moment_nm": moment_of_magnitude(magnitude)}],
            LAYERS,
            start - shift,
            rupture_velocity_km_s=random.uniform(2, 3),
            rise_time_s=width / 7,
            spacing_km=width / 8,
            layer_error_percent=5,
            seed=seed,
        )
        self.rupture, self._layers, self.period_s = rupture, layers, 0.0

        def places(count):
            along = random.uniform(-1, 1, count) * (0.7 * length + 20)
            # As on land beside a subduction zone: beyond the rupture's lower edge.
            across = random.uniform(0, 1, count) * (width + 25)
            across = across + width / 2 if one_side else across * random.choice([-1, 1], count)
            turned = (along + 1j * across) * np.exp(1j * np.radians(strike))
            return np.column_stack([turned.real, turned.imag]) - shift[:2]

        late_s = random.choice([-1, 1])
        sets = [self._records(places(7), length, late_s)] if "records" in kinds else []
        sets += [self._offsets(places(20))] if "offsets" in kinds else []
        self.observations = with_noise(Observations.of(*sets), 10, seed)

    def _records(self, places, length_km, late_s):
        band = Passband(*centroid_band_s(self.magnitude, usual_band_s(self.magnitude)))
        end_s, dt_s, count = length_km / 1.5 + 20 + band.longest_s / 2, band.shortest_s / 8, 3 * len(places)
        self.period_s, samples = end_s + 3 * band.shortest_s, int(end_s / dt_s)
        frequencies = Frequencies.up_to(band.highest_hz, 1.3 * self.period_s)
        spectra = layered_motion(self.rupture, self._layers, places, frequencies)
        synthesis = frequencies.synthesis(dt_s * np.arange(samples) + late_s)
        records = Waveforms(
            station=tuple(f"S{number // 3}" for number in range(count)),
            component=tuple("NEZ") * len(places),
            passband=band,
            dt_s=dt_s,
            notes=(),
            position_km=places.repeat(3, axis=0),
            direction=np.tile(np.eye(3), (len(places), 1)),
            first_sample=np.zeros(count, int),
            samples=np.full(count, samples),
            sigma_m=np.ones(count),
            weight=np.ones(count),
            values_m=(spectra * band.response(frequencies.laplace) @ synthesis).real.ravel(),
        )
        return replace(records, sigma_m=records.station_rms())

    def _offsets(self, places):
        greens = subfault_offsets(LayeredEarth(self._layers), self.rupture.cells, places)
        return Geodesy(
            kind=("gnss",) * (3 * len(places)),
            site=tuple(f"G{number // 3}" for number in range(3 * len(places))),
            component=("north", "east", "up") * len(places),
            notes=(),
            position_km=places.repeat(3, axis=0)[:, None].repeat(2, axis=1),
            direction=np.tile(np.eye(3)[:, None] * [[1], [0]], (len(places), 1, 1)),
            offset_group=np.tile([0, 1, 2], len(places)),
            sigma_m=np.tile([0.003, 0.003, 0.008], len(places)),
            values_m=np.tensordot(greens, self.rupture.cell_tensors, axes=2).ravel(),
        )

    def centroid(self, magnitude):
        greens, vs_km_s = LayeredGreens(LAYERS, self.period_s), LAYERS.vs_at(self.depth_km)
        return find_centroid(self.observations, greens, self.period_s, self.depth_km, magnitude, vs_km_s)

    def share_within(self, box):
        """Of its moment."""
        north, east, down = self.rupture.cells.position_km.T
        places = np.column_stack([*Box(box.strike, 90, *[np.zeros(1)] * 3).from_map(north, east), down])
        low, high, _ = np.transpose(list(box.sides.values()))
        inside = ((places > low) & (places < high)).all(axis=1)
        return np.average(inside, weights=self.rupture.cell_moments_nm)


@pytest.mark.parametrize(
    ("magnitude", "mechanism", "kinds", "one_side"),
    [
        (6.1, Mechanism(140, 50, -95), "records", False),
        (7.2, Mechanism(322, 88, 175), "records offsets", False),
        (9.0, Mechanism(200, 9, 85), "offsets", True),
    ],
)
def test_it_finds_the_mechanism_and_a_box_that_holds_the_rupture(magnitude, mechanism, kinds, one_side):
    quake = Earthquake(magnitude, mechanism, kinds, one_side=one_side)
    centroid = quake.centroid(magnitude - 0.15)
    for rupture in (centroid.best, centroid.other):
        assert kagan_angle(rupture.tensor, double_couple(*mechanism)) < (
            20 if rupture is centroid.best else 45
        )
    assert moment_magnitude(centroid.best.moment_nm) == pytest.approx(magnitude, abs=0.2)
    box = box_around(centroid, quake.depth_km, magnitude)
    assert quake.share_within(box) > 0.9 and MOST_CELLS / 2 < np.prod(box.shape) <= MOST_CELLS
    assert all(
        low < at < high for (low, high, _), at in zip(box.sides.values(), (0, 0, quake.depth_km), strict=True)
    )
