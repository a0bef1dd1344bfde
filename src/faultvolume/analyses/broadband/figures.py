"""Figures of the broadband motion, its spectra, its source and its small events."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from faultvolume.analyses.broadband.motion import COMPONENTS, QUANTITIES, Comparison
from faultvolume.analyses.broadband.simulation import Simulation
from faultvolume.analyses.broadband.small_events import LEAST_SIGNAL_TO_NOISE, SmallRecords
from faultvolume.plotting import (
    FAINT,
    MARK,
    OBSERVED,
    PREDICTED,
    label_synthetic,
    legend_below,
    moment_unit,
    panels,
    short,
)

# The files hold every station.
_MOST_STATIONS = 6
_MOST_ROWS = 18


def draw_motion(simulation: Simulation, comparison: Comparison) -> Figure:
    """Simulated acceleration, velocity and displacement, beneath the record if there is one."""
    names, motions, observed = _shown(simulation), simulation.motions, comparison.observed
    figure, grid = panels(3 * len(names), 2, 0.3 + 5.4 * len(names))
    for name, block in zip(names, np.split(grid, len(names)), strict=True):
        traces = [("simulated", PREDICTED, motions.at(name))]
        if observed and name in observed.station:
            traces.insert(0, ("observed", OBSERVED, observed.at(name)))
        for row, (quantity, unit) in enumerate(QUANTITIES.items()):
            peak = max(np.abs(motion[row]).max() for *_, motion in traces)
            for column, axes in enumerate(block[row]):
                # Each trace has its own zero line, and all in a row have one scale.
                tick = float(f"{0.6 * peak:.1g}")
                zeros = -2.2 * peak * np.arange(len(traces))
                for zero, (label, colour, motion) in zip(zeros, traces, strict=True):
                    values = motion[row, column]
                    axes.plot(motions.times_s, zero + values, color=colour, lw=0.4 + 0.25 * row)
                    words = f"{label}, peak {np.abs(values).max():.3g}"
                    place = axes.get_yaxis_transform()
                    axes.text(0.99, zero + 0.5 * peak, words, color=colour, ha="right", transform=place)
                axes.set_yticks(
                    np.add.outer(zeros, [-tick, 0, tick]).ravel(),
                    [f"{-tick:g}", "0", f"{tick:g}"] * len(zeros),
                )
                axes.set(xlim=motions.times_s[[0, -1]], ylim=(zeros[-1] - 1.1 * peak, 1.1 * peak))
            block[row, 0].set_ylabel(f"{quantity.capitalize()} ({unit})")
        for column, component in enumerate(COMPONENTS):
            block[0, column].set_title(f"{short(name)}, {component}")
            block[-1, column].set_xlabel("Time after the origin (s)")
    return _labelled(figure, simulation)


def draw_spectra(simulation: Simulation, comparison: Comparison, records: SmallRecords) -> Figure:
    """Fourier and response spectra, simulated and observed."""
    names, ours, theirs = _shown(simulation), comparison.spectra, comparison.observed_spectra
    figure, grid = panels(len(names), 2, 0.5 + 3.0 * len(names))
    for at, (name, (fourier, response)) in enumerate(zip(names, grid, strict=True)):
        if theirs and name in theirs.station:
            row = theirs.station.index(name)
            for axes, steps, values in (
                (fourier, theirs.frequency_hz, theirs.fourier[row]),
                (response, theirs.period_s, theirs.response[row]),
            ):
                axes.fill_between(
                    steps, values / 2, values * 2, color="#e8e8e8", label="within a factor of 2"
                )
                axes.plot(steps, values, color=OBSERVED, label="observed")
        fourier.loglog(ours.frequency_hz, ours.fourier[at], color=PREDICTED, label="simulated")
        response.loglog(ours.period_s, ours.response[at], color=PREDICTED)
        for event in set(simulation.event[at]):
            crossover_hz = records.crossover_hz[records.usable()[name][event - 1]]
            fourier.axvline(crossover_hz, color=MARK, ls=":", label="crossover")
            response.axvline(1 / crossover_hz, color=MARK, ls=":")
        fourier.set(xlabel="Frequency (Hz)", ylabel="Fourier acceleration (m/s)", title=short(name))
        response.set(
            xlabel="Period (s)", ylabel="Pseudo-acceleration (m/s²)", title=f"{short(name)}, 5% damping"
        )
        for axes in (fourier, response):
            axes.set_xlim(0.1, 10)
            _plain_logs(axes)
    legend_below(figure, max(grid[:, 0], key=lambda axes: len(axes.collections)))
    return _labelled(figure, simulation)


def draw_source(simulation: Simulation) -> Figure:
    """The source's two terms, in time and in frequency."""
    source = simulation.source
    figure, ((history, spectrum),) = panels(1, 2, 3.3)
    unit, name = moment_unit(source.moment_rate_nm_s.max())
    rate = source.moment_rate_nm_s / unit
    heights = 0.5 * rate.max() * source.impulse_nm / source.impulse_nm.max()
    history.vlines(source.impulse_s, 0, heights, color=MARK, lw=0.5)
    history.plot(source.time_s, rate, color=OBSERVED)
    history.set(xlabel="Time after the origin (s)", ylabel=f"Moment rate ({name}/s)")
    twice_differentiated = (2 * np.pi * source.frequency_hz) ** 2
    unit, name = moment_unit((twice_differentiated * source.omega_squared_nm).max())
    for values, style in (
        (source.slow_nm, {"color": OBSERVED, "label": "low-passed slip velocity"}),
        (source.impulses_nm, {"color": MARK, "label": "impulses"}),
        (source.omega_squared_nm, {"color": FAINT, "ls": "--", "label": "ω⁻² model"}),
    ):
        spectrum.loglog(source.frequency_hz, twice_differentiated * values / unit, **style)
    spectrum.set(xlabel="Frequency (Hz)", ylabel=f"Acceleration spectrum ({name}/s²)", ylim=(0.02, 30))
    _plain_logs(spectrum)
    legend_below(figure, spectrum)
    return _labelled(figure, simulation)


def draw_small_events(simulation: Simulation, records: SmallRecords) -> Figure:
    """Each small event's record, the part that is used, and how far it stands above the noise."""
    rows = [row for name in _shown(simulation) for row, own in enumerate(records.station) if own == name]
    rows = rows[:_MOST_ROWS]
    figure, grid = panels(len(rows), 2, 0.5 + 1.5 * len(rows))
    grid[0, 0].get_gridspec().set_width_ratios([2.2, 1])
    for row, (trace, ratio) in zip(rows, grid, strict=True):
        times, event, crossover_hz = records.times_s(row), records.event[row], records.crossover_hz[row]
        (start_s, end_s), used = records.window_s[row], 100 * records.windowed(row)
        axis, inside = int(np.abs(used).max(axis=1).argmax()), (times >= start_s) & (times <= end_s)
        trace.plot(times, 100 * records.acceleration[row, axis], color=FAINT, lw=0.4)
        trace.plot(times[inside], used[axis, inside], color=OBSERVED, lw=0.4)
        verdict = f"used above {crossover_hz:.2g} Hz" if np.isfinite(crossover_hz) else "too noisy to use"
        trace.set(
            title=f"{short(records.station[row])}, {('north', 'east')[axis]}: small event {event}, "
            f"M {records.events.magnitude[event - 1]:.1f}",
            ylabel="cm/s²",
            xlim=(times[0], min(times[-1], end_s + 15)),
            ylim=1.3 * np.abs(used).max() * np.array([-1, 1]),
        )
        ratio.axhline(LEAST_SIGNAL_TO_NOISE, color=FAINT, ls="--")
        ratio.axvline(crossover_hz, color=MARK, ls=":")
        ratio.loglog(records.frequency_hz, records.signal_to_noise[row], color=OBSERVED)
        top = np.nanmax([20, *(1.5 * records.signal_to_noise[row])])
        ratio.set(title=verdict, ylabel="Signal / noise", xlim=(0.2, 10), ylim=(0.3, top))
        _plain_logs(ratio)
    grid[-1, 0].set_xlabel("Time after the small event's origin (s)")
    grid[-1, 1].set_xlabel("Frequency (Hz)")
    return _labelled(figure, simulation)


def _shown(simulation: Simulation) -> tuple[str, ...]:
    return simulation.motions.station[:_MOST_STATIONS]


def _labelled(figure: Figure, simulation: Simulation) -> Figure:
    """A slip file may be synthetic in a study that is not."""
    if simulation.synthetic:
        label_synthetic(figure)
    return figure


def _plain_logs(axes: Axes) -> None:
    """Matplotlib's own labels for logarithmic axes are formulas, which the style turns off."""
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())
