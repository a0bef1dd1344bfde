"""The kinds of data, a package each. `dataset.DataSet` is all that an inversion knows of them."""

from importlib.util import find_spec

# Each is a package here and a section of the config. Rows of data come in this order. The class that
# holds it is named in full, and imported only when it is needed.
KINDS = {
    "waveforms": "faultvolume.data.waveforms.dataset.Waveforms",
    "teleseismic": "faultvolume.data.teleseismic.dataset.Teleseismic",
    "high_rate_gnss": "faultvolume.data.high_rate_gnss.dataset.HighRateGnss",
    "geodesy": "faultvolume.data.geodesy.dataset.Geodesy",
}


def figures_module(kind: str) -> str | None:
    """The full name of a kind's `figures` module, if it has one."""
    module = f"{__name__}.{kind}.figures"
    return module if kind in KINDS and find_spec(module) else None
