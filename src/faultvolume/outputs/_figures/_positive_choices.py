"""The curves from which the positive model's front and smoothing were chosen."""

from matplotlib.figure import Figure

from faultvolume.inversion._choices import PositiveChoices
from faultvolume.outputs._figures._style import MARK, PREDICTED, panels


def draw(choices: PositiveChoices) -> Figure:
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
