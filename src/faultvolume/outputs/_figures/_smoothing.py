"""The trade-off between fit and smoothness, and the rule's choice."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, NullFormatter

from faultvolume.inversion._trade_off import MOST_BACKWARD_PERCENT, NEAR_BEST, TradeOff
from faultvolume.outputs._figures._style import (
    FAINT,
    MARK,
    OBSERVED,
    PREDICTED,
    legend_below,
    moment_unit,
    panels,
)


def draw(smoothing: TradeOff) -> Figure:
    figure, ((left, right),) = panels(1, 2, 3.7)
    curves, best = smoothing.curves, smoothing.curves.left_out_percent.min()
    near = curves.smoothing[curves.left_out_percent <= NEAR_BEST * best]
    left.axvspan(
        near.min(), near.max(), color=FAINT, alpha=0.2, lw=0, label="predicts within 10% of the best"
    )
    left.plot(curves.smoothing, curves.misfit_percent, color=OBSERVED, label="misfit")
    left.plot(curves.smoothing, curves.left_out_percent, color=MARK, label="misfit of stations left out")
    left.plot(curves.smoothing, curves.backward_percent, color="#009e73", label="backward moment")
    left.axhline(MOST_BACKWARD_PERCENT, color="#009e73", ls=":", lw=1)
    left.axvline(
        smoothing.chosen, color=PREDICTED, label="fixed by the config" if smoothing.fixed else "chosen"
    )
    left.set(
        xscale="log", xlabel="Smoothing weight (no unit)", ylabel="Percent", ylim=(0, max(100, 1.5 * best))
    )

    unit, name = moment_unit(np.median(curves.roughness_nm))
    right.plot(curves.roughness_nm / unit, curves.misfit_percent, ".-", color=OBSERVED)
    at = np.log(smoothing.chosen), np.log(curves.smoothing)
    right.plot(
        np.interp(*at, curves.roughness_nm / unit),
        np.interp(*at, curves.misfit_percent),
        "o",
        color=PREDICTED,
        ms=8,
    )
    right.set(xscale="log", xlabel=f"Roughness, |C m| ({name})", ylabel="Misfit (%)", ylim=(0, None))
    for panel in (left, right):
        panel.xaxis.set(major_formatter=FormatStrFormatter("%g"), minor_formatter=NullFormatter())
    legend_below(figure, left)
    return figure
