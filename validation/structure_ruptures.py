"""Other synthetic main shocks in the basin of `miyagi`, inverted with that study's Green's functions."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from faultvolume.analyses.structure.comparison import plane_kernels, slip_on_planes
from faultvolume.analyses.structure.layers import FittedLayers
from faultvolume.analyses.structure.report import slip_errors
from faultvolume.analyses.structure.seismograph import Seismograph, cells_of
from faultvolume.analyses.structure.settings import StructurePlan
from faultvolume.data.dataset import Observations
from faultvolume.data.waveforms.dataset import Waveforms
from faultvolume.formats.hdf5 import read
from faultvolume.greens.stored import WaveGreens
from faultvolume.model.earth_models import Basin
from faultvolume.model.spectra import TimeWindows
from faultvolume.study.loading import load_study
from faultvolume.synthetic.records import basin_motion
from faultvolume.synthetic.resolution import with_noise
from faultvolume.synthetic.rupture import uneven_rupture
from validation.studies import example

RESULTS = Path("results/miyagi")
_NOISE_PERCENT = 5


def slip_trial(seed: int) -> dict[str, float]:
    """The slip's error in percent, for each kind of Green's function."""
    study, random = load_study(example("miyagi")), np.random.default_rng(seed)
    plan, hypocentre_km = StructurePlan(study), study.event.hypocentre_km
    settings, layers = plan.comparison, study.layers
    segments = [
        plane | {"rake": random.uniform(70, 110), "moment_nm": random.uniform(4e17, 1.4e18)}
        for plane in plan.planes
    ]
    shock, _ = uneven_rupture(
        segments,
        layers,
        hypocentre_km,
        rupture_velocity_km_s=random.uniform(2.0, 3.0),
        rise_time_s=random.uniform(0.8, 2.5),
        spacing_km=0.5,
        layer_error_percent=0,
        seed=seed,
    )
    seismograph = Seismograph(read(RESULTS / "observations/waveforms.h5", Waveforms))
    basin, duration_s = read(RESULTS / "simulation/basin.h5", Basin), seismograph.duration_s.max()
    ground = basin_motion(shock, basin, seismograph.position_km, seismograph.frequencies, duration_s)
    clean = replace(seismograph.waveforms, values_m=seismograph.everywhere(ground))
    waveforms = with_noise(Observations.of(clean), _NOISE_PERCENT, seed).get(Waveforms)
    assert waveforms
    waveforms, cells = replace(waveforms, sigma_m=waveforms.station_rms()), cells_of(settings)

    sited = waveforms.on_site_layers(read(RESULTS / "structure/layers.h5", FittedLayers))
    waves = [read(path, WaveGreens) for path in RESULTS.glob("structure/greens/planes/*.h5")]
    flat = plane_kernels(waveforms, cells, hypocentre_km, layers)
    kernels = {
        "layered": flat,
        "station_layers": plane_kernels(sited, cells, hypocentre_km, layers),
        "three_d": plane_kernels(waveforms, cells, hypocentre_km, layers, waves),
        "direct": flat,
    }
    rules = (
        np.array([plane["rake"] for plane in plan.planes]),
        TimeWindows(**settings["windows"]),
        settings["velocities_km_s"],
    )
    slips = [slip_on_planes(name, own, waveforms, layers, *rules) for name, own in kernels.items()]
    return slip_errors(slips, shock)["slip_error_percent"]
