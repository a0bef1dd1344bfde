"""A study that has a box: the plan of its inversions, and the defaults that follow from its settings."""

import hashlib
import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from faultvolume.data.waveforms.passband import Passband
from faultvolume.data.waveforms.settings import with_usual_band
from faultvolume.model.layers import Layers
from faultvolume.model.scaling import faulting_style, usual_size_km
from faultvolume.model.tensors import Mechanism, mechanism_spread, tilted
from faultvolume.report.plan import fault_figures, label, paper_figures
from faultvolume.settings import Call, Drawing, picked
from faultvolume.study.inputs import Inputs
from faultvolume.study.settings import BoxSettings, Settings, WindowSettings
from faultvolume.study.size import size_of
from faultvolume.study.study import Study

# The most that benchmarks/scale.py runs. Choosing the smoothing takes 11 kB for each unknown.
_MOST_UNKNOWNS = 200_000
# Halving the shortest period doubles both the frequencies and the wavenumbers of the Green's functions.
_COSTLY_BAND = 2.0
# Where there are no near stations, the catalogue had none either, and its epicentres are out by about this.
_FAR_LOCATION_ERROR_KM = 10.0


class VolumeStudy(Study):
    """A study whose box and first guess are known. `study/locating.py` finds those that a config lacks.

    Attributes
    ----------
    start : Mechanism
        What the inversions start from: the centroid's mechanism if that was sought, and otherwise `guess`.
    guess : Mechanism
        The user's if there is one, and otherwise `start`. It names the nodal planes, and the verdict compares
        with it.
    shortest_s : float or None
        The shortest period of any records in time. `passband` is that of the waveforms section alone.
    boxes : dict
        The arguments of a `Box` for each grid set: the study's own, and those of its checks.
    """

    def __init__(
        self, settings: Settings, inputs: Inputs, layers: Layers | None = None, start: Mechanism | None = None
    ) -> None:
        super().__init__(settings, inputs, layers)
        assert isinstance(settings.box, BoxSettings) and settings.event.guess
        self.box, self.guess = settings.box, settings.event.guess
        self.start = start or self.guess
        inversion, waveforms = settings.inversion, settings.waveforms
        self.mechanisms = [
            Mechanism(*angles) for angles in inversion.mechanisms or mechanism_spread(self.start)
        ]
        self.guess_is_centroid = False
        self.boxes = {"set1": box_edges(self.box, self.start)}
        if settings.checks.shifted_grid:
            self.boxes["set2"] = box_edges(self.box, self.start, shift_cells=(0, 0.5, 0))
        if settings.checks.resolution_test.enabled:
            # Off the points on every axis, but still within the same cells.
            self.boxes["offgrid"] = box_edges(self.box, self.start, shift_cells=(0.3, 0.4, 0.3))
        self.passband = Passband(*waveforms.band_s) if waveforms else None
        self.blocks_hz = frequency_blocks(self.passband.highest_hz) if self.passband else []
        self.leave_out = {_set_name(names): names for names in settings.checks.leave_out}
        timed = [section for section in settings.data.values() if section.timed]
        self.shortest_s = min((each.shortest_period_s(self.magnitude) for each in timed), default=None)
        self._plan_sweep()
        self._plan_positive()
        self.cell_count = math.prod(self.box.shape)
        self.unknowns = self.cell_count * int(self.windows["count"])
        if self.unknowns > _MOST_UNKNOWNS:
            self.problems.append(
                f"{self.path}: box: {self.cell_count} cells and {self.windows['count']} time windows make "
                f"{self.unknowns} unknowns, and the limit is {_MOST_UNKNOWNS}. Use larger "
                "cells or fewer windows."
            )
        self.patches = self._resolution_patches()

    @property
    def magnitude(self) -> float:
        """The user's Mw, or else that of a rupture as long as the box."""
        length_km = self.box.along_km[1] - self.box.along_km[0]
        return self.settings.event.magnitude or _magnitude_of_length(length_km, self.guess.rake)

    def reading(self, *, processed: bool) -> dict[str, Any]:
        return super().reading(processed=processed) | {"box": self.wave_box("set1")}

    def record(self) -> dict[str, Any]:
        return super().record() | ({"start": self.start} if self.start != self.guess else {})

    def figures(self) -> dict[str, Drawing]:
        return paper_figures(self) | fault_figures(self) | super().figures()

    @property
    def readers(self) -> dict[str, Call]:
        """For each kind of data, the function that reads it."""
        return {name: section.reader(self) for name, section in self.settings.data.items()}

    @property
    def section_weights(self) -> list[float]:
        """The geodetic weights whose sections the report shows."""
        return sorted({self.weights[0], self.final_weight})

    @property
    def positive_options(self) -> dict[str, Any]:
        """The settings that `choose_positive` and `align` share."""
        return {
            "guess": self.start,
            "windows": self.positive_windows,
            "velocities_km_s": self.positive_velocities,
            "cone_deg": self.settings.positive.cone_degrees,
        }

    @property
    def choice_options(self) -> dict[str, Any]:
        """All the settings of `choose_positive`."""
        positive = self.settings.positive
        # A cone that the user chooses is a limit on every cell.
        limit = {} if positive.cone_degrees == type(positive)().cone_degrees else {"most_cones": 1}
        return self.positive_options | picked(positive, "smoothing", "geodetic_weight") | limit

    @property
    def search_options(self) -> dict[str, Any]:
        """The settings that every stage of the search takes."""
        settings, surface = self.settings, self.settings.surface
        own = (
            "most_segments",
            "bend",
            "cell_km",
            "smoothing",
            "rise_time_s",
            "window_count",
            "station_terms",
        )
        options: dict[str, Any] = picked(surface, *own) | {
            "spanning": surface.spans_other_earthquake or [],
            "second_candidate": surface.candidate == "other",
            "geodetic_weight": settings.positive.geodetic_weight,
            "limits": picked(surface, "strike", "dip", "top_km", "length_km", "width_km"),
            "evidence": picked(settings.event, "location_error_km", "time_error_s")
            | {"scatter_km": surface.aftershock_error_km},
        }
        is_far = all(section.is_far for section in settings.data.values())
        if is_far and "location_error_km" not in settings.event.model_fields_set:
            options["evidence"]["location_error_km"] = _FAR_LOCATION_ERROR_KM
        return {"options": options}

    @property
    def geometry_reader(self) -> Call | None:
        """Reads `surface.geometry`, if there is one."""
        if not (geometry := self.settings.surface.geometry):
            return None
        files = {
            "path": self.files["surface.geometry"],
            "companions": self.files["surface.geometry.companions"],
        }
        settings = {"options": geometry.model_dump(mode="json"), "event": self.event}
        return Call("faultvolume.study.geometry.read_geometry", files, settings)

    @property
    def summary_options(self) -> dict[str, Any]:
        """What `summarise_inversion` must know of the user's say."""
        given = self.settings.surface.model_dump(mode="json", exclude_defaults=True)
        if geometry := self.settings.surface.geometry:
            given["geometry"] = geometry.use
        if "spans_other_earthquake" in given:
            given["spans_other_earthquake"] = ", ".join(given["spans_other_earthquake"])
        of_ensemble = (*self.ensemble_options, "earths")
        return {
            "set_by_user": {key: value for key, value in given.items() if key not in of_ensemble},
            "guess_is_centroid": self.guess_is_centroid,
        }

    @property
    def ensemble_options(self) -> dict[str, Any]:
        return picked(self.settings.surface, "layer_error_percent", "resamplings", "seed")

    @property
    def has_weight_to_choose(self) -> bool:
        """The geodetic weight sets static data against records in time, so it needs both."""
        return len({section.timed for section in self.settings.data.values()}) > 1

    def described(self) -> dict[str, Any]:
        described = super().described()
        return described | {
            "notes": described["notes"] + band_cautions(self.settings),
            "mechanisms": [str(mechanism) for mechanism in self.mechanisms],
            "shape": self.box.shape,
            "windows": self.windows,
            "positive_windows": self.positive_windows,
            "section_weights": [label(weight) for weight in self.section_weights],
            "one_kind": not self.has_weight_to_choose,
        }

    def wave_jobs(self, grid: str) -> dict[str, dict[str, Any]]:
        """The settings of `wave_greens`, for each piece of a grid set's Green's functions.

        A piece is named by its block of frequencies, and then by its part of the stations if they are split.
        """
        window_s = self.settings.waveforms and self.settings.waveforms.window_s
        shared = {
            "box": self.wave_box(grid),
            "allowance_s": self.allowance_s,
            "least_window_s": (window_s or [0])[0],
        }
        return {
            f"{block}-{part}" if parts > 1 else f"{block}": {"block_hz": block_hz, "part": (part, parts)}
            | shared
            for block, block_hz in enumerate(self.blocks_hz, 1)
            for parts in [size_of(self).parts(block_hz)]
            for part in range(1, parts + 1)
        }

    @property
    def allowance_s(self) -> float:
        return allowance_s(self.passband.shortest_s, self.passband.longest_s) if self.passband else 0.0

    def align_options(self) -> dict[str, Any]:
        """The settings of `align`."""
        waveforms = self.settings.waveforms
        assert waveforms and waveforms.align
        own = {"reading": self.reading(processed=True), "most_shift_s": waveforms.align.most_shift_s}
        return self.positive_options | own

    def wave_box(self, grid: str) -> dict[str, Any]:
        """Waves leave from cell centres, so the first guess's dip must not re-run them."""
        return self.boxes[grid] | {"subfault_dip": 90.0}

    def _plan_sweep(self) -> None:
        inversion = self.settings.inversion
        vs = self.layers.vs_at(self.settings.event.depth_km)
        self.velocities = sorted(inversion.rupture_velocity_km_s or rupture_velocities(vs))
        self.weights = sorted(inversion.geodetic_weight)
        for key, values in (("rupture_velocity_km_s", self.velocities), ("geodetic_weight", self.weights)):
            final = getattr(inversion, f"final_{key}")
            if final is not None and final not in values:
                self.problems.append(
                    f"{self.path}: inversion.final_{key} is {final:g}, which is not among {values}. "
                    f"Add it to inversion.{key}."
                )
        self.final_velocity = inversion.final_rupture_velocity_km_s
        self.final_weight = min(self.weights, key=lambda weight: abs(weight - 1))
        if inversion.final_geodetic_weight is not None:
            self.final_weight = inversion.final_geodetic_weight
        # The smoothing rule has velocities of its own, so that adding one to the sweep changes nothing.
        self.smoothing_velocities = rupture_velocities(vs, (0.6, 0.75, 0.9))
        if self.shortest_s:
            self.windows = time_windows(inversion.time_windows, self.shortest_s)
        else:
            # Offsets know nothing of time: one window at any one velocity says it all.
            self.windows = {"count": 1, "triangle_s": 1.0, "spacing_s": 1.0, "lead_s": 0.0}
            self.velocities = self.smoothing_velocities = self.smoothing_velocities[:1]
        if len(self.velocities) == 1:
            self.final_velocity = self.velocities[0]
        if not self.has_weight_to_choose:
            self.final_weight = 0.0 if self.shortest_s else 1.0
            self.weights = [self.final_weight]

    def _plan_positive(self) -> None:
        settings, depth_km = self.settings, self.settings.event.depth_km
        vs = self.layers.vs_at(depth_km)
        self.positive_windows, self.positive_velocities = self.windows, self.velocities
        if self.shortest_s:
            count, shortest_s = settings.positive.window_count, self.shortest_s
            edges = [self.boxes["set1"][key] for key in self.box.sides]
            self.positive_windows = positive_windows(count, shortest_s, edges, depth_km, vs)
            usual = positive_velocities(vs)
            self.positive_velocities = settings.positive.rupture_velocity_km_s or usual

    def _resolution_patches(self) -> list[dict[str, Any]]:
        box, test = self.box, self.settings.checks.resolution_test
        if not test.patches:
            return resolution_patches(box, self.start)
        for number, patch in enumerate(test.patches, 1):
            for axis, count in zip(("across", "along", "down"), box.shape, strict=True):
                if getattr(patch, axis)[1] > count:
                    self.problems.append(
                        f"{self.path}: checks.resolution_test.patches[{number}].{axis} runs past the box. "
                        f"Keep it within 1 to {count}."
                    )
        return [patch.model_dump() for patch in test.patches]


def band_cautions(settings: Settings) -> list[str]:
    """A caution if the user's own box has left the band at a default that is far too short for it."""
    box, waveforms, event = settings.box, settings.waveforms, settings.event
    if not (isinstance(box, BoxSettings) and waveforms) or waveforms.period_s:
        return []
    if event.magnitude:
        magnitude, subject = event.magnitude, f"Mw {event.magnitude:g}"
    else:
        assert event.guess
        length_km = box.along_km[1] - box.along_km[0]
        magnitude = _magnitude_of_length(length_km, event.guess.rake)
        subject = f"a rupture as long as the box ({length_km:g} km, about Mw {magnitude:.1f})"
    usual_s = with_usual_band(waveforms.model_dump(include={"already_filtered"}), magnitude).get("period_s")
    shortest_s, longest_s = waveforms.band_s
    if not usual_s or usual_s[0] < _COSTLY_BAND * shortest_s:
        return []
    return [
        f"waveforms.period_s is not set, so the band is {shortest_s:g} to {longest_s:g} s. That is too short "
        f"for {subject}: the run may take very long, and fit badly. Set period_s: [{usual_s[0]:g}, "
        f"{usual_s[1]:g}] under waveforms, as box: auto would."
    ]


def _magnitude_of_length(length_km: float, rake: float) -> float:
    """The Mw, from 4 to 9.5, whose usual rupture is this long."""
    magnitudes = (4.0, 9.5)
    lengths_km = [usual_size_km(magnitude, faulting_style(rake))[0] for magnitude in magnitudes]
    return round(float(np.interp(np.log(length_km), np.log(lengths_km), magnitudes)), 1)


def _set_name(names: list[str]) -> str:
    """The names themselves where they make a safe file name, and otherwise a digest of them."""
    plain = all(re.fullmatch(r"[A-Za-z0-9]{1,12}", name) for name in names) and len(names) <= 6
    return "-".join(names) if plain else hashlib.sha256(repr(names).encode()).hexdigest()[:10]


# Green's functions come in blocks of frequency: up to this, then an octave each.
_FIRST_BLOCK_HZ = 0.25
_LEAST_ALLOWANCE_S = 48.0


def rupture_velocities(vs_km_s: float, shares: tuple[float, ...] = (0.5, 0.6, 0.7, 0.8, 0.9)) -> list[float]:
    return sorted({round(share * vs_km_s, 1) for share in shares})


def time_windows(given: WindowSettings, shortest_s: float) -> dict[str, float]:
    """Triangles that overlap by half, the first of them centred on the rupture front."""
    base = given.triangle_s or shortest_s
    return {
        "count": given.count,
        "triangle_s": base,
        "spacing_s": given.spacing_s or base / 2,
        "lead_s": base / 2 if given.lead_s is None else given.lead_s,
    }


def positive_velocities(vs_km_s: float) -> list[float]:
    return rupture_velocities(vs_km_s, (0.55, 0.7, 0.85, 1.0))


def positive_windows(
    count: int | None, shortest_s: float, edges_km: Sequence[Any], depth_km: float, vs_km_s: float
) -> dict[str, Any]:
    """The windows must hold the rise time and the front's unevenness, and both grow with the box.

    In a box that is small for the band they shorten: slip that is briefer than a window cannot be built
    from positive ones, and would come back bunched and too large.
    """
    across, along, down = (np.asarray(edges) for edges in edges_km)
    farthest_km = math.hypot(*(np.abs(edges).max() for edges in (across, along, down - depth_km)))
    span_s = 0.4 * farthest_km / (0.75 * vs_km_s)
    usual = min(10, max(4, math.ceil(span_s / (shortest_s / 2))))
    triangle_s = shortest_s if span_s > 1.5 * shortest_s else round(max(shortest_s / 2, span_s / 1.5), 2)
    return time_windows(WindowSettings(count=count or usual, triangle_s=triangle_s), shortest_s)


def frequency_blocks(highest_hz: float) -> list[tuple[float, float]]:
    """Fixed blocks, so that a narrower band needs no new ones and a wider band only adds some."""
    octaves = max(0, math.ceil(math.log2(highest_hz / _FIRST_BLOCK_HZ) - 1e-9))
    tops = [_FIRST_BLOCK_HZ * 2**octave for octave in range(octaves + 1)]
    return list(zip([0.0, *tops], tops, strict=False))


def allowance_s(shortest_s: float, longest_s: float) -> float:
    """How long Green's functions last after the last wave: a window's tail, and room for the roll-off."""
    needed = longest_s / 2 + 4 * shortest_s
    return _LEAST_ALLOWANCE_S * 2 ** max(0, math.ceil(math.log2(needed / _LEAST_ALLOWANCE_S)))


def box_edges(
    box: BoxSettings, guess: Mechanism, shift_cells: tuple[float, float, float] = (0, 0, 0)
) -> dict[str, Any]:
    """The arguments of a `Box`. Subfaults dip as the first guess does, if it strikes along the box."""
    edges = {
        key: np.linspace(start, end, count + 1) + shift * cell
        for (key, (start, end, cell)), count, shift in zip(
            box.sides.items(), box.shape, shift_cells, strict=True
        )
    }
    alignment = math.cos(math.radians(guess.strike - box.strike))
    dip = 90.0 if abs(alignment) < math.sqrt(0.5) else guess.dip if alignment > 0 else 180 - guess.dip
    return {"strike": box.strike, "subfault_dip": dip} | {
        key: value.round(9).tolist() for key, value in edges.items()
    }


def resolution_patches(box: BoxSettings, guess: Mechanism) -> list[dict[str, Any]]:
    """The paper's three patches, stretched from its 3 x 13 x 4 cells to this box."""
    columns, length, depth = box.shape
    area_km2 = length * box.cell_km.along * depth * box.cell_km.down
    moment_nm = 2.5e19 * (area_km2 / (52 * 20)) ** 1.5
    oblique, steep = tilted(guess, -30, -30), tilted(guess, 15, 10)

    def stretched(first: int, last: int, of: int, count: int) -> tuple[int, int]:
        start = min(count, math.floor((first - 1) / of * count + 0.5) + 1)
        return start, max(start, math.floor(last / of * count + 0.5))

    pattern = [
        (-1, (2, 5), (1, 2), 0.35, oblique),
        (0, (2, 5), (3, 3), 0.18, oblique),
        (1, (7, 8), (1, 2), 0.20, steep),
        (-1, (10, 12), (3, 4), 0.27, steep),
    ]
    return [
        {
            "across": (min(max((columns + 1) // 2 + side, 1), columns),) * 2,
            "along": stretched(*along, 13, length),
            "down": stretched(*down, 4, depth),
            "moment_nm": share * moment_nm,
            "mechanism": mechanism,
        }
        for side, along, down, share, mechanism in pattern
    ]
