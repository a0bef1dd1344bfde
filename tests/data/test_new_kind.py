"""A kind of data that the package has never heard of: the tilt of the ground."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
import yaml
from tiny import NO_CHECKS, SIMULATED, Tiny

import faultvolume as fv
from faultvolume.data.dataset import DataSet, Rows
from faultvolume.greens.layered.earth import LayeredGreens
from faultvolume.greens.protocol import Sources
from faultvolume.model.mesh import Segment
from faultvolume.model.tensors import double_couple


@dataclass(frozen=True)
class Tilt(DataSet):
    """The ground's slope to the north and then to the east at each site, in radians."""

    name = "tilt"

    position_km: np.ndarray
    radians: np.ndarray
    sigma: float

    def rows(self):
        sites = np.repeat([f"T{number}" for number in range(len(self.position_km))], 2)
        sigma = np.full(len(sites), self.sigma)
        return Rows(self.radians, sigma, sites, sites, self.position_km.repeat(2, axis=0))

    def kernels(self, greens, sources):
        step_km = 0.05 * np.eye(2)
        ahead, behind = (
            greens.offsets(sources, (self.position_km[:, None] + side).reshape(-1, 2))[:, 2]
            for side in (step_km, -step_km)
        )
        return np.moveaxis(ahead - behind, 2, 0) / 100

    def with_values(self, values):
        return replace(self, radians=values)

    def nuisance_terms(self):
        """All the instruments drift alike, by an unknown amount."""
        return [(np.arange(len(self.radians)), np.ones((len(self.radians), 1)))]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Three GNSS sites, which cannot fix a fault by themselves."""
    tiny = Tiny(tmp_path_factory.mktemp("tilt"), SIMULATED, NO_CHECKS, {"waveforms": None})
    sites = tiny.folder / "sites.csv"
    sites.write_text("\n".join(sites.read_text().splitlines()[:4]))
    (tiny.folder / "study.yaml").write_text(yaml.safe_dump(tiny.config()))
    return fv.load_study(tiny.folder)


def test_tilt_from_outside_the_package_finds_the_fault(study):
    random = np.random.default_rng(0)
    blank = Tilt(random.uniform(-12, 12, (40, 2)), np.zeros(80), 1.0)
    fault = Segment(33, 78, 10, 6, np.array([0.3, 0.1, 6])).cells(5, 3)
    kernels = blank.kernels(LayeredGreens(study.layers), Sources(fault, double_couple(33, 78, 172)[None]))
    clean = 1e18 * kernels[0].mean(axis=1)
    size = clean.std()
    tilt = replace(blank, radians=clean + 5 * size + random.normal(0, 0.02 * size, 80), sigma=0.02 * size)

    result = study.invert(extra_data=[tilt])

    surface = result.summary["models"]["surface"]
    segment = surface["segments"][0]
    assert (segment["strike"], segment["dip"]) == pytest.approx((33, 78), abs=3) and surface["decisive"]
    assert surface["moment_nm"] == pytest.approx(1e18, rel=0.2)
    assert surface["misfit_percent"]["tilt"]["l2"] < 2 and result.summary["data"]["tilt"]["count"] == 80
    assert [axes.get_title() for axes in result.plot("network").axes] == [
        "6 geodetic data",
        "40 sites of tilt",
    ]
    assert "time" not in result.to_xarray().dims and not (study.path.parent / "results").exists()


def test_two_data_sets_of_one_name_and_a_sigma_of_zero_are_refused(study):
    tilt = Tilt(np.ones((2, 2)), np.arange(4.0), 1.0)
    with pytest.raises(ValueError, match="Give each a name of its own"):
        study.invert(extra_data=[tilt, tilt])
    with pytest.raises(ValueError, match="T0 has a value or sigma that is missing, or a sigma of 0"):
        study.invert(extra_data=[replace(tilt, sigma=0.0)])
