"""Figures of curves: moment rate, and misfit against what each inversion chose."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, NullFormatter

from faultvolume.data import KINDS
from faultvolume.inversion.averaged.smoothing import MOST_BACKWARD_PERCENT, NEAR_BEST, TradeOff
from faultvolume.inversion.model import Model
from faultvolume.inversion.positive.solve import PositiveChoices
from faultvolume.inversion.surface.intervals import PROFILE_SCORE, DipProfiles, Ensemble, intervals
from faultvolume.inversion.surface.result import FoundFault
from faultvolume.model.layers import Layers
from faultvolume.plotting import FAINT, MARK, OBSERVED, PREDICTED, legend_below, moment_unit, panels


def draw_moment_rate(model: Model) -> Figure:
    """How fast the whole earthquake released its moment."""
    figure, axes = panels(1, 1, 2.6)
    times = model.source.times_s()
    rate = model.source.moment_rate(times)
    unit, name = moment_unit(rate.max())
    axes[0, 0].fill_between(times, rate / unit, color=MARK, alpha=0.25, lw=0)
    axes[0, 0].plot(times, rate / unit, color=MARK)
    axes[0, 0].set(xlabel="Time after the origin (s)", ylabel=f"Moment rate ({name}/s)", xlim=times[[0, -1]])
    return figure


def draw_fault_moment_rate(fault: FoundFault) -> Figure:
    """The surface model's, from the origin that was found."""
    return draw_moment_rate(replace(fault.best, source=fault.own_source.counted_from(fault.surface.origin_s)))


def draw_misfit(sweep: Sequence[Model], model: Model) -> Figure:
    """The averaged models' misfits against rupture velocity, for each geodetic weight."""
    weights = sorted({each.geodetic_weight for each in sweep})
    figure, axes = panels(1, len(weights), 3.3, share=True)
    for panel, weight in zip(axes[0], weights, strict=True):
        models = [each for each in sweep if each.geodetic_weight == weight]
        velocities = [each.rupture_velocity_km_s for each in models]
        for kind, colour in zip(KINDS, cycle((MARK, PREDICTED, "#009e73", "#cc79a7"))):
            misfits = [each.misfits.get(kind) for each in models]
            for norm, line in (("l1", "s--"), ("l2", "o-")) if misfits[0] else ():
                values = [getattr(misfit, norm) for misfit in misfits]
                panel.plot(velocities, values, line, color=colour, ms=4, label=f"{kind} {norm.upper()}")
        panel.set(title=f"Wg = {weight:g}", xlabel="Rupture velocity, Vr (km/s)", xticks=velocities)
    final = axes[0, weights.index(model.geodetic_weight)]
    final.axvline(model.rupture_velocity_km_s, color=FAINT, lw=5, alpha=0.4, zorder=0, label="final model")
    axes[0, 0].set(ylabel="Misfit (%)", ylim=(0, None))
    legend_below(figure, final)
    return figure


def draw_window_moments(sweep: Sequence[Model]) -> Figure:
    """The moment in each time window, for each rupture velocity and geodetic weight."""
    weights = sorted({model.geodetic_weight for model in sweep})
    figure, axes = panels(1, len(weights), 3.0, share=True)
    unit, name = moment_unit(max(np.abs(model.source.signed_moments_nm.sum(axis=0)).max() for model in sweep))
    for panel, weight in zip(axes[0], weights, strict=True):
        models = [model for model in sweep if model.geodetic_weight == weight]
        for model, colour in zip(models, colormaps["viridis"](np.linspace(0, 0.9, len(models))), strict=True):
            moments = model.source.signed_moments_nm.sum(axis=0) / unit
            windows = np.arange(1, len(moments) + 1)
            panel.plot(
                windows, moments, "o-", color=colour, label=f"Vr = {model.rupture_velocity_km_s:g} km/s"
            )
            panel.set(title=f"Wg = {weight:g}", xlabel="Time window", xticks=windows)
        panel.axhline(0, color="black", lw=0.5)
    axes[0, 0].set_ylabel(f"Moment ({name})")
    legend_below(figure, axes[0, 0])
    return figure


def draw_smoothing(smoothing: TradeOff) -> Figure:
    """The trade-off between fit and smoothness, and the rule's choice."""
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


def draw_positive_choices(choices: PositiveChoices) -> Figure:
    """The curves from which the positive model's front and smoothing were chosen."""
    figure, ((left, right),) = panels(1, 2, 2.8)
    left.plot(choices.velocities_km_s, choices.velocity_misfit_percent, "o-", color=MARK)
    left.axvline(choices.trial.rupture_velocity_km_s, color=PREDICTED)
    left.set(xlabel="Speed of the front (km/s)", ylabel="Misfit (%)", ylim=(0, None))
    right.plot(choices.smoothing, choices.left_out_percent, "o-", color=MARK)
    right.axvline(choices.trial.smoothing, color=PREDICTED)
    right.set(
        xscale="log",
        xlabel="Smoothing weight (no unit)",
        ylabel="Misfit of stations left out (%)",
        ylim=(0, None),
    )
    right.xaxis.set_major_formatter("{x:g}")
    return figure


def draw_dip_misfit(
    fault: FoundFault, ensembles: Sequence[Ensemble], profiles: DipProfiles, layers: Layers
) -> Figure:
    """The score against each segment's dip, with the interval and the ensemble that it also spans.

    The earliest stored results have no score, and show the misfit.
    """
    figure, (axes,) = panels(1, len(profiles.dip), 3.2)
    for number, (panel, interval) in enumerate(
        zip(axes, intervals(fault, ensembles, layers, profiles)["dip"], strict=True)
    ):
        dips = profiles.dip[number]
        panel.axvspan(*interval, color=FAINT, alpha=0.25, lw=0, label="95% interval")
        if profiles.score is None:
            values, top = profiles.misfit_percent[number], 1.1 * profiles.misfit_percent.max()
            panel.plot(dips, values, color=MARK)
        else:
            values, top = profiles.score[number], 5 * PROFILE_SCORE
            # Between trials, as `intervals` has it.
            fine = np.linspace(dips[0], dips[-1], 200)
            panel.plot(fine, np.interp(fine, dips, np.sqrt(values)) ** 2, color=MARK)
            panel.axhline(PROFILE_SCORE, color=OBSERVED, ls="--", lw=0.8, label="95% line")
        panel.plot(dips, values, "o", color=MARK, ms=4, label="dip held, all else fitted")
        members = [dip for each in ensembles for dip in each.dip[:, number]]
        panel.plot(members, [-0.05 * top] * len(members), "|", color=PREDICTED, ms=9, label="ensemble")
        panel.axvline(fault.best.source.segments[number].dip, color=OBSERVED, lw=0.8, label="dip found")
        leans = "; above 90, it dips the other way" if max(*dips, *interval) > 90 else ""
        panel.set(title=f"Segment {number + 1}", xlabel=f"Dip (°){leans}", ylim=(-0.1 * top, top))
    axes[0].set_ylabel("Weighted misfit (%)" if profiles.score is None else "Score above its least (no unit)")
    legend_below(figure, axes[0])
    return figure
