"""Mexico's standard file of acceleration (ASA 2.0), from UNAM's Institute of Engineering and others."""

import re

from faultvolume.formats.records.archives import File
from faultvolume.formats.records.fields import (
    NUMBER,
    Labels,
    acceleration_scale,
    accelerogram,
    check_count,
    lines_of,
    number_in,
    numbers_in,
    place_in,
    positive,
    posix_time,
    with_peak,
)
from faultvolume.formats.records.recording import Direction, HeaderOrigin, Recording, direction_of, pointing

_STATION, _UNIT = "CLAVE DE LA ESTACION", "UNIDADES DE LOS DATOS"
_DIRECTIONS, _STEPS, _COUNTS = "ORIENTACION", "INTERVALO DE MUESTREO,", "NUM. TOTAL DE MUESTRAS,"
_DAY_S = 86400
# Some files have a row or two more than they state.
_SPARE_ROWS = 5


def is_unam(head: str) -> bool:
    return bool(re.search(r"(?m)^ *ARCHIVO EST.NDAR DE ACELERACI.N *:", head.upper()))


def read_unam(file: File, notes: list[str]) -> list[Recording]:
    """Read up to twelve channels, three to a sensor. `notes` gains doubts about the clock."""
    lines = lines_of(file)
    rules = [at for at, line in enumerate(lines[:400]) if line.lstrip().startswith("---------+")]
    if not rules:
        raise file.damaged("it ends before its samples")
    text = [line.upper().translate(str.maketrans("ÁÉÍÓÚ", "AEIOU")) for line in lines[: rules[0]]]
    header = Labels(
        file, text, [_STATION, _UNIT, *(f"{each} C1-C6" for each in (_DIRECTIONS, _STEPS, _COUNTS))]
    )

    def by_channel(label: str) -> list[str]:
        return [
            w.strip() for part in ("C1-C6", "C7-C12") for w in header[label + part].split("/") if w.strip()
        ]

    names, steps, counts, peaks = map(by_channel, (_DIRECTIONS, _STEPS, _COUNTS, "ACEL. MAX.(GAL),"))
    if not len(names) == len(steps) == len(counts):
        raise file.damaged("the header does not give each channel a direction, a step and a count")
    numbers = numbers_in(file, lines, rules[-1] + 1, width=10)
    rows = max(int(number_in(file, count, "a count of samples")) for count in counts)
    if len(numbers) % len(names) or not 0 <= len(numbers) // len(names) - rows <= _SPARE_ROWS:
        check_count(file, numbers, rows * len(names), rules[-1] + 2)
    origin, start = _times(file, header, "\n".join(text), notes)
    if len(names) > 3:
        notes.append(
            f"{file.source} has several sensors, and does not give their depths. Exclude any in a well."
        )
    records = []
    for at, name in enumerate(names):
        record = accelerogram(
            file,
            "UNAM",
            header[_STATION],
            _direction(file, name),
            location=f"{at // 3 + 1:02d}" if len(names) > 3 else "",
            start=start,
            zone_stated=True,
            dt_s=positive(file, number_in(file, steps[at], "a step"), "the step"),
            values=numbers[at :: len(names)][: int(float(counts[at]))].copy(),
            scale=acceleration_scale(file, header[_UNIT].split()[0]),
            place=_place(header["COORDENADAS DE LA ESTACION"]),
            origin=HeaderOrigin(origin, *_place(header["COORDENADAS DEL EPICENTRO"])),
        )
        stated = len(peaks) == len(names) and re.fullmatch(NUMBER, peaks[at])
        records.append(with_peak(record, peaks[at], 0.01) if stated else record)
    return records


def _place(text: str) -> tuple[float | None, float | None]:
    return place_in(re.sub(r"LAT\w*\.?|LON\w*\.?", "", text).replace("O", "W"))


def _direction(file: File, name: str) -> Direction:
    """A bearing or V, which may have a sign before it and the sensor's own name for the axis after it."""
    word = name.partition(";")[0].strip()
    if not (direction := direction_of(re.sub("O$", "W", word.lstrip("+-")))):
        raise file.damaged(f"the orientation {name} is no direction")
    if not word.startswith("-") or direction.azimuth_deg is None:
        return direction
    return pointing(0.0, 90.0) if direction.dip_deg else pointing(direction.azimuth_deg + 180, 0.0)


def _times(file: File, header: Labels, text: str, notes: list[str]) -> tuple[float | None, float | None]:
    """The origin and the first sample. Only the origin has a date, and midnight may lie between the two."""
    date = header["FECHA DEL SISMO"]
    origin, start = (
        posix_time(file, f"{date} {clock[0]}", label)
        if date and (clock := re.match(r"\d\d?:\d\d?:\d\d?(\.\d*)?", header[label]))
        else None
        for label in ("HORA EPICENTRO", "HORA DE LA PRIMERA MUESTRA")
    )
    quality = text.partition("CALIDAD DEL ACELEROGRAMA")[2].partition("=====")[0]
    if start is None or re.search(
        r"SIN (REFERENCIA DE |MARCAS? DE )?TIEMPO|TIEMPO.*(INCORRECTO|DUDOSO)", quality
    ):
        notes.append(f"{file.source} gives no sure time for its first sample, so the record has none.")
        return origin, None
    if re.fullmatch(NUMBER, error := header["EXACTITUD DEL TIEMPO"]) and float(error) >= 0.1:
        notes.append(f"{file.source} gives its start only to {error} s.")
    return origin, start if origin is None else start - _DAY_S * round((start - origin) / _DAY_S)
