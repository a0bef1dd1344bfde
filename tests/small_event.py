"""Small seeded SYNTHETIC earthquakes in memory, with noise, wrong layers and a wrong first guess."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from faultvolume.arrays import Array
from faultvolume.data.dataset import Observations
from faultvolume.data.geodesy.dataset import Geodesy
from faultvolume.data.waveforms.dataset import Waveforms
from faultvolume.data.waveforms.passband import Passband
from faultvolume.formats.earth.layers import read_layers
from faultvolume.greens.layered.earth import LayeredEarth, LayeredGreens, layered_motion, subfault_offsets
from faultvolume.inversion.kernels import Kernels
from faultvolume.model.layers import Layers
from faultvolume.model.mesh import Box, Segment
from faultvolume.model.source import FiniteSource
from faultvolume.model.spectra import Frequencies
from faultvolume.model.tensors import Mechanism, tilted
from faultvolume.synthetic.resolution import with_noise
from faultvolume.synthetic.rupture import uneven_rupture

LAYERS = read_layers(Path(__file__).parents[1] / "resources/kobe/layers.csv")
PASSBAND, FREQUENCIES = Passband(2, 20), Frequencies.up_to(1.0, 88)
# Dip range and rake: strike-slip, thrust, normal and oblique, in turn.
_STYLES = (((72, 90), 180), ((30, 55), 90), ((40, 60), -90), ((50, 75), 40))
_STATIONS, _SITES, _SAMPLES, _DT_S = 12, 24, 160, 0.25
_NOISE_PERCENT = 10


@dataclass(frozen=True)
class SyntheticEvent:
    """`segment` and `rupture` are the truth. The rest is what a user would have."""

    segment: Segment
    rupture: FiniteSource
    hypocentre_km: Array
    guess: Mechanism
    box: Box
    observations: Observations

    def kernels(self) -> Kernels:
        greens = LayeredGreens(LAYERS, FREQUENCIES.period_s)
        return Kernels.of(
            self.observations, greens, self.box.cells(), self.hypocentre_km, FREQUENCIES.period_s
        )


def synthetic_event(seed: int) -> SyntheticEvent:
    random = np.random.default_rng([seed, 7])
    dips, rake = _STYLES[seed % len(_STYLES)]
    true = Mechanism(random.uniform(0, 360), random.uniform(*dips), rake + random.uniform(-15, 15))
    length, width, top = random.uniform(18, 32), random.uniform(11, 16), random.uniform(0.5, 4)
    centred = Segment(
        true.strike, true.dip, length, width, np.array([0, 0, top + width / 2 * np.sin(np.radians(true.dip))])
    )
    start = centred.at(
        np.array(random.uniform(-0.35, 0.35) * length), np.array(random.uniform(0, 0.3) * width)
    )
    segment = replace(centred, centre_km=centred.centre_km - [*start[:2], 0])
    hypocentre = np.array([0, 0, start[2]])
    described = {"length_km": length, "width_km": width, "centre_km": segment.centre_km}
    rupture, true_layers = uneven_rupture(
        [true._asdict() | described | {"moment_nm": 1e15 * (length * width) ** 1.5}],
        LAYERS,
        hypocentre,
        rupture_velocity_km_s=random.uniform(2.2, 3.0),
        rise_time_s=random.uniform(1.2, 2.5),
        spacing_km=1.2,
        layer_error_percent=3.0,
        seed=seed,
    )
    errors = random.uniform(-12, 12, 3)
    guess = tilted(true._replace(strike=true.strike + errors[0]), *errors[1:])
    clean = Observations.of(
        waveforms_of(rupture, true_layers, _places(random, _STATIONS)),
        offsets_of(rupture, true_layers, _places(random, _SITES)),
    )
    return SyntheticEvent(
        segment, rupture, hypocentre, guess, _box(segment, guess), with_noise(clean, _NOISE_PERCENT, seed)
    )


def _places(random: np.random.Generator, count: int) -> Array:
    azimuth = 2 * np.pi * (np.arange(count) + random.uniform(-1, 1, count)) / count
    return random.uniform(6, 55, (count, 1)) * np.column_stack([np.cos(azimuth), np.sin(azimuth)])


def _box(segment: Segment, guess: Mechanism) -> Box:
    """As one would draw it round the aftershocks: along the guessed strike, with a margin."""
    nowhere = np.zeros(1)
    across, along = Box(guess.strike, 90, nowhere, nowhere, nowhere).from_map(*segment.corners()[:, :2].T)

    def edges(values: Array, step: float) -> Array:
        return step * np.arange(np.floor(values.min() / step - 0.5), np.ceil(values.max() / step + 0.5) + 0.5)

    depths = np.arange(0.5, segment.corners()[:, 2].max() + 4.5, 3.0)
    return Box(guess.strike, guess.dip, edges(across, 2.5), edges(along, 4.0), depths)


def waveforms_of(rupture: FiniteSource, layers: Layers, places: Array, samples: int = _SAMPLES) -> Waveforms:
    spectra = layered_motion(rupture, layers, places, FREQUENCIES) * PASSBAND.response(FREQUENCIES.laplace)
    waveforms = Waveforms(
        station=tuple(f"S{number}" for number in range(len(places)) for _ in "NEZ"),
        component=tuple("NEZ") * len(places),
        passband=PASSBAND,
        dt_s=_DT_S,
        notes=(),
        position_km=np.repeat(places, 3, axis=0),
        direction=np.tile(np.eye(3), (len(places), 1)),
        first_sample=np.zeros(3 * len(places), int),
        samples=np.full(3 * len(places), samples),
        sigma_m=np.ones(3 * len(places)),
        weight=np.ones(3 * len(places)),
        values_m=(spectra @ FREQUENCIES.synthesis(_DT_S * np.arange(samples))).real.ravel(),
    )
    return replace(waveforms, sigma_m=waveforms.station_rms())


def offsets_of(rupture: FiniteSource, layers: Layers, places: Array) -> Geodesy:
    greens = subfault_offsets(LayeredEarth(layers), rupture.cells, places)
    return Geodesy(
        kind=("gnss",) * (3 * len(places)),
        site=tuple(f"G{number}" for number in range(len(places)) for _ in range(3)),
        component=("north", "east", "up") * len(places),
        notes=(),
        position_km=np.repeat(np.repeat(places, 3, axis=0)[:, None], 2, axis=1),
        direction=np.tile(np.eye(3)[:, None] * [[1], [0]], (len(places), 1, 1)),
        offset_group=np.tile([0, 1, 2], len(places)),
        sigma_m=np.tile([0.003, 0.003, 0.008], len(places)),
        values_m=np.tensordot(greens, rupture.cell_tensors, axes=2).ravel(),
    )
