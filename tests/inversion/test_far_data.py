"""The search with SYNTHETIC teleseismic waves alone."""

from dataclasses import replace

import far_records as far
import numpy as np
import obspy
import pytest

import faultvolume as fv
from faultvolume.greens.layered.earth import LayeredGreens
from faultvolume.greens.protocol import Sources
from faultvolume.model.mesh import Segment
from faultvolume.model.scaling import share_within
from faultvolume.model.spectra import moment_spectrum
from faultvolume.model.tensors import double_couple, kagan_angle
from faultvolume.study.calls import run

MECHANISM, MOMENT_NM = (40, 35, 80), 4e19


def test_the_chance_that_a_place_slips_is_that_of_random_ruptures():
    random = np.random.default_rng(0)
    lengths = random.lognormal(0, 0.4, 200_000)
    ahead = lengths * random.uniform(size=len(lengths))
    apart = np.array([0, 0.3, 1, 1.6])
    assert share_within(apart) == pytest.approx((ahead[:, None] >= apart).mean(axis=0), abs=0.003)


def records(folder):
    """Of a rupture that runs 30 km along strike, with 10% of noise in its band."""
    places = [(f"S{at}", 30 * at + 7, 35 + 17 * at % 50) for at in range(12)]
    study = far.study_of(
        folder, sum((far.station(*each) for each in places), obspy.Stream()), period_s=[3, 60]
    )
    wide = run(study.readers["teleseismic"])
    # A gentle high-pass, which the study's own band hides.
    wide = replace(wide, passband=replace(wide.passband, longest_s=3000.0, poles=2), period_s=512.0)
    start_km = np.array([0, 0, 15.0])
    cells = Segment(*MECHANISM[:2], 40, 22, start_km + 12 * np.array([0.766, 0.643, 0])).cells(8, 4)
    sources = Sources(
        cells,
        double_couple(*MECHANISM)[None],
        front_s=lambda at: np.linalg.norm(at - start_km, axis=-1) / 2.7,
    )
    frequencies = wide.frequencies(0)
    spectra = MOMENT_NM * wide.kernels(LayeredGreens(study.layers), sources)[0].mean(axis=1)
    spectra = spectra * moment_spectrum(frequencies.laplace, 4.0)
    traces = dict(zip(wide.station, (spectra @ wide.sampling(frequencies)).real, strict=True))
    times_s, random, stream = wide.times_s(0) - wide.lead_s, np.random.default_rng(1), obspy.Stream()
    for name, azimuth, distance in places:
        waves = []
        for phase, due_s in zip(("P", "SH"), far.place(azimuth, distance)[2].travel_s, strict=True):
            own = traces[f"{name} {phase}"]
            noise = np.convolve(random.normal(size=len(own)), np.hanning(12), "same") * (times_s > 3)
            own = own + 0.1 * own.std() * noise / noise.std()
            tapered = own * np.minimum(1, (times_s[-1] - times_s) / 5)
            waves.append(np.interp(far.TIMES_S - due_s, times_s, tapered, 0, 0))
        stream += far.station(name, azimuth, distance, up=waves[0], right=waves[1])
    return stream


@pytest.mark.slow
def test_far_waves_give_the_mechanism_and_the_direction_but_not_the_place(tmp_path):
    study = far.study_of(
        tmp_path / "study", records(tmp_path / "first"), period_s=[6, 60], align={"most_shift_s": 0}
    )
    config = study.path.read_text() + "surface: {earths: 3, resamplings: 3, most_segments: 1, bend: false}\n"
    study.path.write_text(config)
    result = fv.load_study(study.path).invert()
    surface, cells = result.summary["models"]["surface"], result.cells("surface")
    found = double_couple(surface["strike"], surface["dip"], surface["rake"])
    assert kagan_angle(found, double_couple(*MECHANISM)) < 5
    assert surface["segments"][0]["dip"] == pytest.approx(35, abs=5)
    assert surface["moment_nm"] == pytest.approx(MOMENT_NM, rel=0.15)
    north_km, east_km = study.event.frame.to_local(cells.longitude, cells.latitude)
    centroid_km = np.average([north_km, east_km, cells.depth_km], axis=1, weights=cells.moment_nm)
    assert centroid_km == pytest.approx([9.2, 7.7, 15], abs=4)
    assert np.ptp(surface["hypocentre"]["correction_interval_km"]["north"]) > 20
    assert {each["topic"]: each["level"] for each in surface["trust"]["findings"]}["Position"] == "caution"
    assert result.plot("surface_teleseismic_fits").axes
