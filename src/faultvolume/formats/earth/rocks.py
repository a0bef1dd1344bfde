"""The usual vs, density and Q of rock, for a model that lacks them."""

from collections.abc import Sequence

import numpy as np

from faultvolume.arrays import Array

# Density in g/cm3 by powers of vp in km/s: Brocher (2005), equation 1, fitted from 1.5 to 8.5 km/s.
_NAFE_DRAKE = (0.0, 1.6612, -0.4721, 0.0671, -0.0043, 0.000106)
_FITTED_KM_S = (1.5, 8.5)
# vs by powers of vp, both in km/s: his equation 6, fitted from 1.5 to 8 km/s.
_VS_BY_VP = (0.7858, -1.2344, 0.7949, -0.1238, 0.0064)
_VS_FITTED_KM_S = (1.5, 8.0)


def nafe_drake(vp_km_s: Array) -> Array:
    """Density in g/cm3 (Brocher, 2005, equation 1)."""
    return np.asarray(np.polynomial.polynomial.polyval(np.clip(vp_km_s, *_FITTED_KM_S), _NAFE_DRAKE))


def usual_vs(vp_km_s: Array) -> Array:
    """vs in km/s (Brocher, 2005, equation 6). Beyond the fitted range, vp/vs stays as it is at its end."""
    fitted = np.clip(vp_km_s, *_VS_FITTED_KM_S)
    return np.asarray(np.polynomial.polynomial.polyval(fitted, _VS_BY_VP) * vp_km_s / fitted)


def completed(properties: Sequence[Array], name: str, items: str, notes: list[str]) -> list[Array]:
    """Fill in missing density and Q.

    Density follows vp by the Nafe-Drake curve (Brocher, 2005, equation 1). Qs is Qp / 2, or else 100 times
    vs in km/s, and Qp is 2 Qs.

    Parameters
    ----------
    properties : sequence of five arrays
        vp and vs (km/s), density (g/cm3), Qp and Qs, with NaN for what is missing.
    name, items : str
        What a note calls the file, and its layers or nodes.
    notes : list of str
        It gains what was assumed.

    Returns
    -------
    list of five arrays
    """
    vp, vs, density, qp, qs = properties

    def filled(key: str, given: Array, rule: Array, words: str) -> Array:
        lacking = np.isnan(given)
        if lacking.any():
            notes.append(f"{name}: {lacking.sum()} of {given.size} {items} have no {key}, and get {words}.")
        return np.where(lacking, rule, given)

    density = filled(
        "density_g_cm3",
        density,
        nafe_drake(vp),
        "it from vp by the Nafe-Drake curve (Brocher, 2005)",
    )
    qs = filled(
        "qs", qs, np.where(np.isnan(qp), 100 * vs, qp / 2), "half of qp, or else 100 times vs in km/s"
    )
    return [vp, vs, density, filled("qp", qp, 2 * qs, "twice qs"), qs]
