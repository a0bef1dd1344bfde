"""A fault's values as the report and the terminal print them."""

from faultvolume.report.findings import Section

NOT_RESOLVED = "not resolved"
_NOTICED_DEG = 2.0


def in_words(kind: str) -> str:
    """A kind of data, from its section of the config."""
    return {"high_rate_gnss": "high-rate GNSS", "teleseismic": "teleseismic waves"}.get(kind, kind)


def status(model: Section, key: str, segment: int | None = None) -> str:
    """`NOT_RESOLVED`, "fixed", or nothing for a value that was measured. Segments count from 1."""
    if key in model.get("fixed", ()):
        return "fixed"
    return (
        NOT_RESOLVED
        if (f"segments.{segment}.{key}" if segment else key) in model.get("not_resolved", ())
        else ""
    )


def own_segments(model: Section) -> dict[int, Section]:
    """Those of the study's earthquake, by their numbers, largest first."""
    return {n: each for n, each in enumerate(model["segments"], 1) if not each.get("other_earthquake")}


def main_number(model: Section) -> int:
    """That of the largest segment of the study's earthquake."""
    return min(own_segments(model))


def angle_text(model: Section, key: str, number: int) -> str:
    value, state = round(model["segments"][number - 1][key]), status(model, key, number)
    if state == NOT_RESOLVED:
        return f"{key} {state}"
    return f"{key} {value % 360 if key == 'strike' else value}°" + (f" ({state})" if state else "")


def segment_line(model: Section, number: int) -> str:
    segment = model["segments"][number - 1]
    angles = ", ".join(angle_text(model, key, number) for key in ("strike", "dip", "rake"))
    # The earliest summaries have only the rectangle's size.
    size = f"{segment['length_km']:.0f} by {segment['width_km']:.0f} km"
    if "effective_length_km" in segment:
        size = "effective " + ", ".join(
            f"{side} {status(model, key, number) or f'{segment[key]:.0f} km'}"
            for side, key in (("length", "effective_length_km"), ("width", "effective_width_km"))
        )
    if bend := bend_text(segment):
        size += f"; {bend}"
    return f"{angles}; {size}; slip up to {segment['peak_slip_m']:.2g} m"


def bend_text(segment: Section) -> str:
    """How its strike and dip change from edge to edge, or nothing if it is flat."""
    parts = []
    if strikes := segment.get("strike_by_column"):
        turns, dips = [(each - strikes[0] + 180) % 360 - 180 for each in strikes], segment["dip_by_row"]
        if max(turns) - min(turns) >= _NOTICED_DEG:
            ends = sorted((min(turns), max(turns)), key=turns.index)
            parts.append(
                "its strike turns from {}° to {}°".format(*(round(strikes[0] + each) % 360 for each in ends))
            )
        if max(dips) - min(dips) >= _NOTICED_DEG:
            parts.append(f"its dip goes from {dips[0]:.0f}° at the top to {dips[-1]:.0f}° at the bottom")
    return " and ".join(parts)


def mechanism_text(model: Section) -> str:
    """The whole tensor's strike, dip and rake, with a dash for each that the largest segment leaves open."""
    # Only the surface model has segments.
    main = main_number(model) if "segments" in model else 1
    angles = {
        "strike": round(model["strike"]) % 360,
        "dip": round(model["dip"]),
        "rake": round(model["rake"]),
    }
    return "/".join(
        "–" if status(model, key, main) == NOT_RESOLVED else str(value) for key, value in angles.items()
    )
