"""A small SYNTHETIC earthquake, from two accelerometers and five high-rate GNSS sites together."""

import gnss_records as gnss
import numpy as np
import pytest
import yaml
from tiny import NO_CHECKS, SIMULATED, Tiny

import faultvolume as fv
from faultvolume.greens.layered.earth import layered_motion
from faultvolume.inversion.averaged.solve import invert
from faultvolume.inversion.model import Trial
from faultvolume.model.spectra import Frequencies, TimeWindows, roll_off
from faultvolume.model.tensors import Mechanism
from faultvolume.study.inverting import _prepare, _simulate

PLACES_KM = np.array([[9.0, -3], [-2, 9], [-9, 2], [3, -10], [8, 9]])


def write_positions(study, rupture):
    """A file of text a site, in millimetres, at 2 Hz, with 0.3 mm of noise."""
    frequencies, times_s = Frequencies.up_to(1.0, 128), np.arange(-30, 60, 0.5)
    spectra = layered_motion(rupture.source, rupture.layers, PLACES_KM, frequencies)
    spectra *= roll_off(frequencies.laplace, 0.8, 1.0)
    motion_m = (spectra @ frequencies.synthesis(np.maximum(times_s, -5))).real
    motion_mm = 1000 * motion_m + np.random.default_rng(0).normal(0, 0.3, motion_m.shape)
    places = zip(*study.event.frame.to_geographic(*PLACES_KM.T), strict=True)
    sites = "".join(f"H{at},{longitude},{latitude}\n" for at, (longitude, latitude) in enumerate(places))
    (study.path.parent / "hr/sites.csv").write_text(f"site,longitude,latitude\n{sites}")
    for at, values in enumerate(motion_mm):
        text = gnss.text_of(values, times_s, "time,north_mm,east_mm,up_mm")
        (study.path.parent / f"hr/H{at}.csv").write_text(text)


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    tiny = Tiny(tmp_path_factory.mktemp("mixed"), SIMULATED, NO_CHECKS, {"geodesy": None})
    stations, config = tiny.folder / "stations.csv", tiny.folder / "study.yaml"
    stations.write_text("\n".join(stations.read_text().splitlines()[:3]))
    config.write_text(yaml.safe_dump(tiny.config()))
    study = fv.load_study(config)
    (tiny.folder / "hr").mkdir()
    write_positions(study, _simulate(study, tiny.folder))
    section = {"files": ["hr"], "quantity": "displacement"}
    tiny.changes += ({"high_rate_gnss": section},)
    config.write_text(yaml.safe_dump(tiny.config()))
    return tiny


def test_the_papers_inversion_fits_both_kinds(mixed):
    observations, kernels = _prepare(fv.load_study(mixed.folder / "study.yaml"), (), mixed.folder)
    trial = Trial(2.8, 1.0, 0.03, 1.0, TimeWindows(3, 2, 1, 0))
    found = invert(kernels, observations, Mechanism(33, 78, 172), trial)
    assert found.misfits["high_rate_gnss"].l2 < 10 and found.misfits["waveforms"].l2 < 15
    assert found.moment_nm.sum() == pytest.approx(1e18, rel=0.2)


@pytest.mark.slow
def test_the_workflow_finds_the_fault_with_all_three_models_and_draws_their_fits(mixed):
    mixed.snakemake("--cores", "1")
    result = fv.open_result(mixed.results)
    models = result.summary["models"]
    assert (models["surface"]["strike"], models["surface"]["dip"]) == pytest.approx((33, 78), abs=5)
    # The paper's smoothing loses moment, and its target everywhere is 0.6 of the truth or more.
    for name, tolerance in (("averaged", 0.4), ("positive", 0.2), ("surface", 0.2)):
        assert models[name]["moment_nm"] == pytest.approx(1e18, rel=tolerance)
        assert models[name]["misfit_percent"]["high_rate_gnss"]["l2"] < 10
    fits = {name: each["variance_reduction_percent"] for name, each in models["surface"]["data_sets"].items()}
    assert fits.keys() == {"waveforms", "high_rate_gnss"} and min(fits.values()) > 90
    assert "5 high-rate GNSS sites" in [axes.get_title() for axes in result.plot("network").axes]
    assert result.plot("surface_high_rate_gnss_map").axes[1].get_title() == "The fit at each site"
    assert "low-passed at 5 s, with its permanent offset" in (mixed.results / "report.html").read_text()
