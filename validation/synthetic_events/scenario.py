"""The truth of a seeded SYNTHETIC earthquake: its rupture, its earth, and where it was observed.

The style, the engine and the kinds of data go round in cycles of 8, 5 and 7 seeds, and magnitude and dip are
stratified. So any 40 seeds in a row span the ranges, whatever their random numbers are.
"""

from dataclasses import dataclass, replace

import numpy as np

from faultvolume.arrays import Array
from faultvolume.model.frame import on_surface
from faultvolume.model.layers import Layers, checked_layers
from faultvolume.model.mesh import Mesh, Segment
from faultvolume.model.scaling import faulting_style, usual_duration_s, usual_size_km
from faultvolume.model.source import FiniteSource, RiseTimes
from faultvolume.model.tensors import double_couple, moment_of_magnitude, plane_axes

HYPOCENTRE_ERROR_KM, LAYER_ERROR = 5.0, 0.07
# Rupture and waves at 2.5 km/s each, going opposite ways, have an apparent wavelength of 1.25 km for each
# second of period. This is a quarter of it at the band's short end, so nothing aliases at half that period.
CELL_KM_PER_S = 0.3
# Dislocations are exact at any size, and slow.
_OKADA_CELLS = 300
# One standard deviation of each uneven quantity.
_LOG_SIZE, _LOG_SLIP, _RAKE_DEG, _LOG_DELAY = 0.15, 0.6, 10.0, 0.08
_PIXELS, _LOCAL_ERROR = 50, 0.03


@dataclass(frozen=True)
class Style:
    """Ranges to draw from. `top_km` is that of a buried rupture."""

    name: str
    magnitude: tuple[float, float]
    dip: tuple[float, float]
    rakes: tuple[float, ...]
    top_km: tuple[float, float] = (1, 7)
    deepest_km: float = 24
    surface_share: float = 0.4
    offshore_share: float = 0.0


_STRIKE_SLIP = Style("strike-slip", (6.0, 7.8), (70, 90), (0, 180), (1, 5), 20, 0.5)
_MEGATHRUST = Style("megathrust", (7.4, 8.5), (8, 25), (90,), (4, 14), 60, 0.25, 0.7)
STYLES = (
    _STRIKE_SLIP,
    _MEGATHRUST,
    Style("normal", (6.0, 7.2), (35, 65), (-90,)),
    Style("reverse", (6.0, 7.5), (25, 60), (90,), deepest_km=28),
    Style("oblique", (6.0, 7.4), (45, 80), (45, 135, -45, -135)),
    Style("flat thrust", (6.6, 8.0), (5, 12), (90,), (6, 14), 35, 0.0),
    replace(_STRIKE_SLIP, magnitude=(6.0, 7.0)),
    _MEGATHRUST,
)
_DATA = (
    ("records", "gnss"),
    ("records",),
    ("records", "gnss", "insar"),
    ("records", "gnss"),
    ("gnss", "insar"),
    ("records", "gnss", "insar"),
    ("records", "gnss"),
)


@dataclass(frozen=True)
class Earthquake:
    """All that a study is written from.

    Places are km north and east of the catalogue's epicentre, and times are after the true origin.
    `local_error` is the noise of a GNSS offset, as a share of it.
    """

    seed: int
    engine: str
    data: tuple[str, ...]
    shortest_s: float
    rupture: FiniteSource
    hypocentre_km: Array
    catalogue_depth_km: float
    true_layers: Layers
    given_layers: Layers
    stations_km: Array
    sites_km: Array
    pixels_km: Array
    local_error: float


@dataclass(frozen=True)
class Scenario(Earthquake):
    """An earthquake on one plane."""

    style: str
    one_sided: bool
    segment: Segment
    rake: float
    rupture_velocity_km_s: float


def shortest_period_s(magnitude: float) -> float:
    """The short end of the band that suits a magnitude: 2 s at Mw 6.25, and 10 s at Mw 8.3."""
    return 2 * 5 ** ((magnitude - 6.25) / 2.05)


def draw_scenario(seed: int) -> Scenario:
    random = np.random.default_rng([seed, 0])
    turn, place = divmod(seed, len(STYLES))
    style = STYLES[place]
    engine = "faultvolume" if seed % 5 != 4 else "okada" if seed % 20 == 9 else "pygrt"
    data = ("gnss", "insar") if engine == "okada" else _DATA[seed % len(_DATA)]
    magnitude = stratified(style.magnitude, turn + place, random)
    dip = stratified(style.dip, 2 * turn + place, random)
    rake = (random.choice(style.rakes) + random.uniform(-20, 20) + 180) % 360 - 180
    segment, hypocentre = _fault(style, magnitude, dip, rake, random)

    catalogue = mislocated(hypocentre, random)
    shift = catalogue * [1, 1, 0]
    segment, hypocentre = replace(segment, centre_km=segment.centre_km - shift), hypocentre - shift

    given = draw_crust(random) if engine != "okada" else checked_layers([0, 6.0, 3.5, 2.7, 600, 300])
    true = perturbed(given, LAYER_ERROR, random)
    shortest_s = shortest_period_s(magnitude)
    cell_km = CELL_KM_PER_S * shortest_s
    if engine == "okada":
        cell_km = np.sqrt(segment.length_km * segment.width_km / _OKADA_CELLS)
    speed = random.uniform(0.6, 0.88) * true.vs_at(min(segment.centre_km[2], 20))
    moment_nm = moment_of_magnitude(magnitude)
    cells = segment.cells(round(segment.length_km / cell_km), round(segment.width_km / cell_km))
    rupture = rough_rupture(cells, cells.distance_from(hypocentre) / speed, rake, moment_nm, true, random)

    one_sided = bool(random.random() < style.offshore_share)
    coast_km = random.uniform(0.05, 0.45) * segment.width_km * np.cos(np.radians(dip))
    land = _Land(segment, 2 * cell_km, coast_km if one_sided else -np.inf)
    return Scenario(
        seed=seed,
        style=style.name,
        engine=engine,
        data=data,
        one_sided=one_sided,
        shortest_s=shortest_s,
        segment=segment,
        rake=float(rake),
        rupture_velocity_km_s=float(speed),
        rupture=rupture,
        hypocentre_km=hypocentre,
        catalogue_depth_km=float(catalogue[2]),
        true_layers=true,
        given_layers=given,
        stations_km=land.network(random.integers(8, 13), (0.25, 1.8), random),
        sites_km=land.network(random.integers(15, 31), (0.12, 1.2), random),
        pixels_km=land.scene(random),
        local_error=_LOCAL_ERROR,
    )


def stratified(limits: tuple[float, float], stratum: int, random: np.random.Generator) -> float:
    """A draw from one fifth of a range."""
    return float(np.interp((stratum % 5 + random.random()) / 5, (0, 1), limits))


def _fault(
    style: Style, magnitude: float, dip: float, rake: float, random: np.random.Generator
) -> tuple[Segment, Array]:
    """A rectangle of about the usual size, and its hypocentre, which is near one end half the time."""
    length, width = usual_size_km(magnitude, faulting_style(rake)) * random.lognormal(0, _LOG_SIZE, 2)
    top = 0.0 if random.random() < style.surface_share else random.uniform(*style.top_km)
    sine = np.sin(np.radians(dip))
    width = min(width, (style.deepest_km - top) / sine)
    segment = Segment(random.uniform(0, 360), dip, length, width, np.array([0, 0, top + width * sine / 2]))
    along = random.choice([-1, 1]) * random.uniform(*((0.33, 0.45) if random.random() < 0.5 else (0, 0.25)))
    return segment, segment.at(np.array(along * length), np.array(random.uniform(-0.1, 0.35) * width))


def mislocated(hypocentre_km: Array, random: np.random.Generator) -> Array:
    """In any direction that leaves it underground."""
    while True:
        direction = random.normal(size=3)
        place = hypocentre_km + HYPOCENTRE_ERROR_KM * direction / np.linalg.norm(direction)
        if place[2] >= 1:
            return place


def draw_crust(random: np.random.Generator) -> Layers:
    """Cover, three layers of crust, and the mantle."""
    tops = random.uniform([0, 1, 5, 15, 28], [0, 3, 9, 21, 42]).round(1)
    vs = random.uniform([2.2, 3.0, 3.4, 3.7, 4.4], [2.8, 3.3, 3.6, 3.9, 4.6]).round(2)
    vp = (vs * random.uniform(1.70, 1.80, 5)).round(2)
    qs = np.array([100, 200, 300, 400, 500])
    return checked_layers(np.column_stack([tops, vp, vs, [2.4, 2.6, 2.75, 2.9, 3.3], 2 * qs, qs]))


def perturbed(layers: Layers, error: float, random: np.random.Generator) -> Layers:
    """Every layer is off, so that the error cannot hide in one that no wave crosses."""
    count = len(layers.top_km)
    errors = random.choice([-1, 1], count) * random.uniform(0.6, 1.4, (2, count))
    vp, vs = 1 + error * errors / np.sqrt(np.mean(errors**2, axis=1, keepdims=True))
    return replace(layers, vp_km_s=layers.vp_km_s * vp, vs_km_s=layers.vs_km_s * vs)


def rough_rupture(
    cells: Mesh,
    travel_s: Array,
    rake: float,
    moment_nm: float,
    layers: Layers,
    random: np.random.Generator,
) -> FiniteSource:
    """Log-normal slip on one sheet, which dies out at every buried edge.

    The front arrives at about `travel_s`. Rise time grows as the square root of slip.
    """
    shape = tuple(cells.index[:, 1:].max(axis=0))
    along, down = ((np.arange(count) + 0.5) / count for count in shape)
    from_top = down if cells.corners_km[..., 2].min() > 1e-6 else np.inf
    taper = np.outer(
        np.minimum(6 * np.minimum(along, 1 - along), 1), np.minimum(5 * np.minimum(from_top, 1 - down), 1)
    )
    # The tail of a log-normal would give peaks of seven times the mean slip.
    slip = np.exp(_LOG_SLIP * np.minimum(_field(shape, 1.0, random), 2)) * taper.ravel()
    slip /= slip.mean()
    rakes = rake + _RAKE_DEG * _field(shape, 1.5, random)
    tensors = (slip * cells.rigidity_pa(layers))[:, None] * double_couple(cells.strike, cells.dip, rakes)
    onset_s = travel_s * np.exp(_LOG_DELAY * _field(shape, 2.0, random))
    rise_s = random.uniform(0.12, 0.25) * usual_duration_s(moment_nm) * np.clip(np.sqrt(slip), 0.4, 2)
    source = FiniteSource(cells, RiseTimes(rise_s), onset_s, tensors[:, None])
    return replace(source, tensors_nm=source.tensors_nm * moment_nm / source.moment_nm).in_layers(layers)


def _field(shape: tuple[int, int], decay: float, random: np.random.Generator) -> Array:
    """Zero mean and unit variance, with amplitudes (1 + k^2)^-decay, for k in cycles across the fault."""
    along, down = (np.fft.fftfreq(2 * count, 1 / count) for count in shape)
    spectrum = np.fft.fft2(random.normal(size=(len(along), len(down))))
    field = np.fft.ifft2(spectrum / (1 + along[:, None] ** 2 + down**2) ** decay).real[: shape[0], : shape[1]]
    return ((field - field.mean()) / field.std()).ravel()


@dataclass(frozen=True)
class _Land:
    """Where the ground can be observed: `clear_km` from the fault, and down dip of the coast.

    `coast_km` is measured from above the fault's centre.
    """

    segment: Segment
    clear_km: float
    coast_km: float

    @property
    def reach_km(self) -> float:
        return 20 + 0.4 * self.segment.length_km

    def holds(self, places_km: Array) -> Array:
        fault = self.segment
        apart = on_surface(places_km) - fault.centre_km
        on_axes = abs(apart @ np.transpose(plane_axes(fault.strike, fault.dip)))
        beyond = np.maximum(on_axes - [fault.length_km / 2, fault.width_km / 2, 0], 0)
        inland = apart @ plane_axes(fault.strike, 0)[1] > self.coast_km
        return inland & (np.linalg.norm(beyond, axis=1) > self.clear_km)

    def network(self, count: int, reaches: tuple[float, float], random: np.random.Generator) -> Array:
        """Sites at random azimuths from random points of the fault, thinning out with distance."""
        size, places = np.array([self.segment.length_km, self.segment.width_km]), []
        while len(places) < count:
            point = self.segment.at(*(random.uniform(-0.5, 0.5, (2, 1)) * size[:, None]))[0, :2]
            away = self.reach_km * np.exp(random.uniform(*np.log(reaches)) + 2j * np.pi * random.random())
            place = point + np.array([away.real, away.imag])
            alone = all(np.hypot(*(place - other)) > self.reach_km / 8 for other in places)
            if alone and self.holds(place[None])[0]:
                places.append(place)
        return np.array(places)

    def scene(self, random: np.random.Generator) -> Array:
        """The pixels of an interferogram round the fault. A tenth have lost coherence."""
        corners, margin = self.segment.corners()[:, :2], 0.8 * self.reach_km
        north, east = np.linspace(corners.min(axis=0) - margin, corners.max(axis=0) + margin, _PIXELS).T
        pixels = np.stack(np.meshgrid(north, east), axis=-1).reshape(-1, 2)
        return pixels[(random.random(len(pixels)) > 0.1) & self.holds(pixels)]
