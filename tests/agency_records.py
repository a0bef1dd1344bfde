"""Write small synthetic records as strong-motion agencies lay them out, with none of our readers' code.

All are at 139.5 E, 35.5 N (or its mirror image), at 100 Hz from `START`. Each takes motions in m/s2.
"""

import numpy as np
from synthetic_records import MOTION, G, rows

NORTH, EAST, UP = MOTION[::-1] * 0.7, MOTION, np.roll(MOTION, 30) * 0.4


def peak(values):
    return values[np.abs(values).argmax()]


def table(form, *columns):
    return rows(np.column_stack(columns).ravel(), form, len(columns))


def geonet(corrected=False):
    pad, text = 50 * corrected, ""
    band = "Filter transition bands are .10-.25 Hz and 24.50-25.50 Hz" if corrected else "Data is unfiltered"
    for name, motion in (("S90E", EAST), ("S00W", -NORTH), ("Up", UP)):
        count = len(motion)
        # The buffer starts after the padding.
        integers = [2020, 3, 1, 20, 15, 0, 0, 0, 2020, 3, 35, 0, 0, 139, 0, 0, 9, 0, 1, 20, *[0] * 10]
        integers += [count, pad, 0, count, *[count * corrected] * 2, 0, 0, 15, 30000 + 10 * pad]
        text += f"""{"Corrected" if corrected else "Uncorrected"} accelerogram 20200301_201500_ABC_20
Site ABC       35 30 00S  139 30 00E     Basalt file:  20200301_201530_ABC
Epicentre  35 00 00S 139 00 00E  Bearing S15W  Dist   13km  Depth    9km M  4.17
{band}
Component {name}
Acceleration:  peak {peak(motion) * 1000:8.1f} mm/s/s at  1.00 sec
{rows(integers, "8d", 10)}{rows([0] * 25 + [0.01] + [0] * 34, "8.4f", 10)}"""
        text += rows(motion * 1000, "8.2f", 10) * (1 + 2 * corrected)
    return text


def afad():
    return f"""STRONG GROUND MOTION RECORDS OF TURKIYE
EARTHQUAKE DATE         : 2020/03/01 20:15:00 (GMT)
STATION ID              : 0921
STATION COORDINATES     : 35.50000N-139.50000E
RECORD TIME             : 01/03/2020 20:15:30.000000 (GMT)
NUMBER OF DATA          : {len(UP)}
SAMPLING INTERVAL (sec) : 0.01
RAW PGA VALUES (gal)    : (E-W) {abs(peak(EAST)) * 100:.6f}
       N-S          E-W          U-D
{table("13.6f", NORTH * 100, EAST * 100, UP * 100)}"""


def cwa():
    return f"""#Earthquake Information
#Origin Time(GMT+08): 2020/03/02-04:15:00
#EpicenterLongitude(E): 139.00
#EpicenterLatitude(N): 35.00
#Depth(km): 10.0

#StationCode: ABC
#StationLongitude(E): 139.500
#StationLatitude(N): 35.500
#StartTime(GMT+08): 2020/03/02-04:15:30.000
#RecordLength(sec): 2
#SampleRate(Hz): 100
#AmplitudeUnit:  gal. DCoffset(corr)
#AmplitudeMAX. E: {EAST.max() * 100:8.3f}~ {EAST.min() * 100:8.3f}
#DataSequence: Time U(+); N(+); E(+)
#Data: 4F10.3
{table("10.3f", np.arange(len(UP)) / 100, UP * 100, NORTH * 100, EAST * 100)}"""


def unam(date="2020/03/01", origin="20:15:00.0", start="20:15:30.000", quality="TIEMPO ABSOLUTO CORRECTO"):
    rule = "---------+" * 8
    return f"""ARCHIVO ESTANDAR DE ACELERACION:
CLAVE DE LA ESTACION                   : ABC
COORDENADAS DE LA ESTACION             : 35.50000 LAT. N
                                       : 139.500000 LONG. W
ORIENTACION C1-C6 (rumbo;orientacion)  : /-V/N90W;+T/N00E
ORIENTACION C7-C12 (rumbo;orientacion) :
INTERVALO DE MUESTREO, C1-C6 (s)       : /0.01/0.01/0.01
FECHA DEL SISMO [GMT]                  : {date}
HORA EPICENTRO (GMT)                   : {origin}
HORA DE LA PRIMERA MUESTRA (GMT)       : {start}
NUM. TOTAL DE MUESTRAS, C1-C6          : /200/200/200
UNIDADES DE LOS DATOS                  : Gal (cm/s/s)
CALIDAD DEL ACELEROGRAMA:
REGISTRO DIGITAL COMPLETO CON {quality}
DATOS DE ACELERACION:
{rule}
   CANAL-1   CANAL-2   CANAL-3
{rule}
{table("10.4f", -UP * 100, -EAST * 100, NORTH * 100)}"""


def cosmos(motion=EAST, code=90, kind="Corrected acceleration", unit=4, channel=1, total=3, where=""):
    # A count is 0.25 microvolts, through a gain of 2, at 1.25 V for each g.
    values = np.rint(motion / G * 1e7) if unit == 50 else motion * 100
    integers = {3: unit, 40: 2020, 42: 3, 43: 1, 44: 20, 45: 15, 54: code}
    reals = {1: 35.5, 2: 139.5, 22: 0.25, 30: 30, 34: 0.005, 42: 1.25, 47: 2, 62: 10}
    form = ("10I8", "8.0f", 10) if unit == 50 else ("8F10.5", "10.5f", 8)
    return f"""{kind:26}(Format v01.20 with 13 text lines) Src: synthetic
Statn No: 05- 12345 Code:CE-12345  CGS  Some Place
Recorder: Etna   s/n 1614 ( 3 Chns of {total:3d} at Sta) Sensor: FBA
Rcrd start time: 3/01/2020, 20:15:30.0 UTC (Q=5)
Sta Chan {channel:2d}: 90 deg (Rcrdr Chan {channel:2d}) Location: {where}
Values used when parameter or data value is unknown/unspecified:   -999, -999.0
 100 Integer-header values follow on  10 lines, Format= (10I8)
{rows([integers.get(at, -999) for at in range(1, 101)], "8d", 10)}\
 100 Real-header values follow on  17 lines, Format= (6F13.6)
{rows([reals.get(at, -999) for at in range(1, 101)], "13.6f", 6)}\
   1 Comment line(s) follow, each starting with a "|":
| 2 acceleration pts of no meaning
{len(values):8d} acceleration pts, approx   2 secs, units=as coded({unit:02d}),Format=({form[0]})
{rows(values, *form[1:])}End-of-data for Chan {channel:2d} acceleration
"""


def cosmos_three(**options):
    channels = ((EAST, 90), (-UP, 401), (NORTH, 360))
    return "".join(cosmos(*each, channel=at, total=9, **options) for at, each in enumerate(channels, 5))


def smc(motion=EAST, from_up=90, azimuth=90, times=None, kind="2 CORRECTED ACCELEROGRAM", **changes):
    values = motion * 100 if times is None else np.c_[times, motion * 100].ravel()
    integers = {2: 2020, 3: 61, 4: 20, 5: 15, 6: 30, 7: 0, 13: from_up, 14: azimuth, 16: 1, 17: len(values)}
    reals = {11: 35.5, 12: 139.5, 30: motion.max() * 100, 32: motion.min() * 100}
    reals |= {2: 100} if times is None else {}
    for name, value in changes.items():
        (integers if name[0] == "i" else reals)[int(name[1:])] = value
    return (
        f"{kind}\n*\nABCDA\n     2020  03  01    2015 Synthetic\n"
        + "*\n" * 7
        + rows([integers.get(at, -32768) for at in range(1, 49)], "10d", 8)
        + rows([reals.get(at, 1.7e38) for at in range(1, 51)], "15.7E", 5)
        + "| synthetic\n"
        + rows(values, "10.3E", 8)
    )


def _numbers(reals=50):
    return rows([0] * 100, "5d", 16) + rows([0] * reals, "10.3f", 8)


def _pairs(times, motion):
    return rows(np.c_[times, motion / G * 10].ravel(), "7.3f", 10)


def usc(motion=EAST, component="N90E", times=None, corrected=False):
    text = f"""FILE     0 OF UNCORRECTED ACCELEROGRAM DATA OF VOLUME I:
MAR  1, 2020 -2015 GMT                                                  22
STATION USC# 0016   35 30 00N, 139 30 00N                               39
COMP {component}                                                               9
NO. OF POINTS = {len(motion):6d}      DURATION =   1.990 SEC                      50
UNITS ARE SEC AND G/10                                                  22
"""
    if not corrected:
        pairs = _pairs(np.arange(len(motion)) / 100 if times is None else times, motion)
        return text + _numbers() + "".join(f" {line}\n" for line in pairs.splitlines())
    text = f"CORRECTED ACCELEROGRAM  IIBB127  COMP {component}   FILE   0\n{text}{_numbers(100)}"
    for name, unit in (("ACC", "CM/SEC/SEC"), ("VEL", "CM/SEC"), ("DIS", "CM")):
        text += f"{len(motion):6d} POINTS OF {name} DATA EQUALLY SPACED AT   .010 SEC.  IN UNITS {unit}\n"
        text += rows(motion * 100, "10.3f", 8)
    return text


def renadic(name="SOME TOWN", place="35.500S  139.500W", time="3/1/2020 20:15:30.000"):
    return "".join(
        f"""UNCORRECTED ACCELEROGRAM DATA              PROCESSED: 06/30/2020
                                   TRIGGER TIME: {time} GMT
STATION NO.         {place}  ETNA      S/N  279 (4  CHNS OF 4  AT STA)
{name} S/N 2795
CHAN  {at}: {word}       (STA CHN:  {at})
HYPOCENTER:   0.000N    0.000E  H=   0.0KM   ML= 0.00
NO. OF POINTS = {len(motion):6d}
UNITS OF UNCOR ACCEL ARE SEC AND G/10.     MAX  = {peak(motion) / G:6.3f} G, AT   1.000 SEC
{_numbers()}{_pairs(np.arange(len(motion)) / 100, motion)}/&  ----------  END OF DATA FOR CHANNEL {at}
"""
        for at, (word, motion) in enumerate((("EW", EAST), ("NS", NORTH), ("V", UP)), 1)
    )


def bhrc():
    turn = np.radians(324)
    along, across = NORTH * np.cos(turn) + EAST * np.sin(turn), EAST * np.cos(turn) - NORTH * np.sin(turn)
    return "".join(
        f"""* VOL1DS FILE:  5522/01
COMP {word}
Some Town                 Station   35.500 N 139.500 E   Altitude 1333m   Azimuth L 324   T 54
NO. OF POINTS =    200      DURATION =   2.000
UNITS ARE SECONDS AND G/10
{rows([0] * 88, "5d", 14)}{rows([0] * 6 + [100] + [0] * 31, "13.6E", 6)}{rows(motion / G * 10, "13.6E", 10)}/&
"""
        for word, motion in (("L1", along), ("V2", UP), ("T3", across))
    )


def columns(heading="time_s,north_gal,east_gal,up_gal", step=0.01):
    values = np.c_[np.arange(len(UP)) * step, NORTH * 100, EAST * 100, UP * 100]
    separator = "," if "," in heading else " "
    return heading + "\n" + "".join(separator.join(f"{value:.4f}" for value in row) + "\n" for row in values)
