"""Write small records in each format, from the formats' descriptions and with none of our readers' code."""

import io
import tarfile
import zipfile

import numpy as np
import obspy
from obspy.core import inventory
from obspy.io.sac import SACTrace

START = obspy.UTCDateTime("2020-03-01T20:15:30")
G = 9.80665
SENSITIVITY = 4e5
MOTION = np.random.default_rng(1).normal(0, 0.5, 200) * np.hanning(202)[1:-1]
"""In m/s², at 100 Hz."""
COUNTS = np.rint(MOTION * SENSITIVITY)
POLES = [-400 + 560j, -400 - 560j]
A0 = abs(POLES[0]) ** 2


def rows(values, form, count):
    words = [format(value, form) for value in values]
    return "".join("".join(words[at : at + count]) + "\n" for at in range(0, len(words), count))


def written(thing, form, **options):
    buffer = io.BytesIO()
    thing.write(buffer, format=form, **options)
    return buffer.getvalue()


def mseed(values=COUNTS, channel="HNE", start=START, kind="i4"):
    stats = {"network": "XX", "station": "ABC", "channel": channel, "starttime": start, "delta": 0.01}
    return written(obspy.Trace(np.asarray(values).astype(kind), stats), "MSEED", reclen=512)


def station_xml(units="M/S**2", gain=SENSITIVITY, end=None, stages=True):
    response = inventory.Response(
        instrument_sensitivity=inventory.InstrumentSensitivity(gain, 1, units, "COUNTS"),
        response_stages=[
            inventory.PolesZerosResponseStage(
                1, gain, 1, units, "COUNTS", "LAPLACE (RADIANS/SECOND)", 1, [], POLES, A0
            )
        ][:stages],
    )
    channel = inventory.Channel(
        "HNE",
        "",
        35.5,
        139.5,
        10,
        3,
        azimuth=93,
        dip=0,
        response=response,
        start_date=START - 1e7,
        end_date=end,
    )
    station = inventory.Station("ABC", 35.5, 139.5, 10, channels=[channel])
    return written(inventory.Inventory([inventory.Network("XX", [station])]), "STATIONXML")


def resp():
    return f"""#
B050F03     Station:     ABC
B050F16     Network:     XX
B052F03     Location:    ??
B052F04     Channel:     HNE
B052F22     Start date:  2019,001,00:00:00
B052F23     End date:    No Ending Time
#
B053F03     Transfer function type:                A [Laplace Transform (Rad/sec)]
B053F04     Stage sequence number:                 1
B053F05     Response in units lookup:              M/S**2 - Acceleration
B053F06     Response out units lookup:             COUNTS - Digital Counts
B053F07     A0 normalization factor:               {A0}
B053F08     Normalization frequency:               1
B053F09     Number of zeroes:                      0
B053F14     Number of poles:                       2
B053F15-18    0 -4.0E+02  5.6E+02  0.0E+00  0.0E+00
B053F15-18    1 -4.0E+02 -5.6E+02  0.0E+00  0.0E+00
""" + "".join(
        f"""#
B058F03     Stage sequence number:                 {stage}
B058F04     Gain:                                  {SENSITIVITY}
B058F05     Frequency of gain:                     1.0 HZ
B058F06     Number of calibrations:                0
"""
        for stage in (1, 0)
    )


def pole_zero(zeros=2, comments="", factor=1):
    return f"{comments}ZEROS {zeros}\nPOLES 2\n-400 560\n-400 -560\nCONSTANT {A0 * SENSITIVITY * factor:e}\n"


def sac(values=COUNTS, form="little", **header):
    fields = {"knetwk": "XX", "kstnm": "ABC", "kcmpnm": "HNE", "delta": 0.01, "stla": 35.5, "stlo": 139.5}
    time = {"nzyear": 2020, "nzjday": 61, "nzhour": 20, "nzmin": 15, "nzsec": 32, "nzmsec": 500, "b": -2.5}
    trace, buffer = SACTrace(data=np.asarray(values, "f4"), **fields | time | header), io.BytesIO()
    trace.write(buffer, **({"ascii": True} if form == "text" else {"byteorder": form}))
    return buffer.getvalue()


def knet(motion=MOTION, direction="E-W", height=34):
    counts = np.rint(motion * 100 * 6182761 / 3920).astype(int) + 8000
    return f"""Origin Time       2020/03/02 05:15:00
Lat.              37.798
Lon.              142.200
Depth. (km)       36
Mag.              5.7
Station Code      ABCH01
Station Lat.      35.5
Station Lon.      139.5
Station Height(m) {height}
Record Time       2020/03/02 05:15:45
Sampling Freq(Hz) 100Hz
Duration Time(s)  {len(motion) / 100:g}
Dir.              {direction}
Scale Factor      3920(gal)/6182761
Max Acc. (gal)    {np.abs(motion - motion.mean()).max() * 100:.3f}
Last Correction   2020/03/02 05:15:30
Memo.
""" + rows([f"{count:8d} " for count in counts], "", 8)


def jma(motion=MOTION):
    return """SITE CODE= 9D2上天草市大矢野町   ,32.8632,130.8990, 10,5.9,43892.2187500,  9.43, 16.03
 LAT.=   35.5
 LON.=  139.5
 SAMPLING RATE= 100Hz
 UNIT  = gal(cm/s/s)
INITIAL TIME = 2020 03 02 05 15 30
 NS,EW,UD
""" + "".join(f"{2 * gal:.3f},{gal:.3f},{-gal:.3f}\n" for gal in motion * 100)


def esm(motion=MOTION, kind="ACCELERATION", units="cm/s^2", peak="PGA_CM/S^2"):
    return f"""EVENT_NAME: NOWHERE
EVENT_DATE_YYYYMMDD: 20200301
EVENT_TIME_HHMMSS: 201500
EVENT_LATITUDE_DEGREE: 38.1
EVENT_LONGITUDE_DEGREE: 23.5
NETWORK: XX
STATION_CODE: ABC
STATION_LATITUDE_DEGREE: 35.5
STATION_LONGITUDE_DEGREE: 139.5
LOCATION:
SENSOR_DEPTH_M:
DATE_TIME_FIRST_SAMPLE_YYYYMMDD_HHMMSS: 20200301_201530.000
DATE_TIME_FIRST_SAMPLE_PRECISION: milliseconds
SAMPLING_INTERVAL_S: 0.010000
NDATA: {len(motion)}
STREAM: HNE
UNITS: {units}
{peak}: {np.abs(motion).max() * 100:.6f}
LOW_CUT_FREQUENCY_HZ: 0.200
HIGH_CUT_FREQUENCY_HZ: 25.000
DATA_TYPE: {kind}
USER5:
""" + rows(motion * 100, ".6f", 1)


def peer(motion=MOTION, component="90", old=False, holds="ACCELERATION TIME SERIES IN UNITS OF G"):
    if old:
        return f"""PACIFIC ENGINEERING AND ANALYSIS STRONG-MOTION DATA
 NOWHERE 03/01/20 2015, SOME PLACE, {component} (CDMG STATION 1, FREE FIELD)
 ACCELERATION TIME HISTORY IN UNITS OF G. FILTER POINTS: HP=0.2 Hz LP=25.0 Hz
 {len(motion)} 0.01000 NPTS, DT
""" + rows(motion / G, "13.6E", 5)
    return f"""PEER NGA STRONG MOTION DATABASE RECORD
Nowhere, Far, 3/1/2020, Some Place, {component}
{holds}
NPTS= {len(motion):6d}, DT=   .0100 SEC,
""" + rows(motion / G, "15.7E", 5)


def columns(motion=MOTION):
    return "".join(f"{(at + 1) / 100:.6f},{value / G:.6e}\n" for at, value in enumerate(motion))


def csmip(
    motion=MOTION,
    volume=1,
    channel=" 1:  90 Deg",
    total=3,
    time="Start time:  3/01/20, 20:15:30.0 UTC (GPS)",
    thousandths=0,
):
    """Volume 0 stands for the old form of volume 1, from film."""
    top = np.abs(motion).max()
    text = f"""Uncorrected Accelerogram Data             Processed: 03/02/20, CGS
Rcrd of Sun Mar  1, 2020 12:15:30.0 PST
                                        (ORIGIN(USGS): 03/01/20, 20:15:00.0 GMT)
12345-L2500-12044.02                 {time}
Station No. 12345   35.500N, 139.500E      Etna  s/n 2500  (3 Chns of {total:2d} at Sta)
Some Place
Chan {channel}
Hypocenter(USGS): 34.201N,116.826W, H=7KM.
No. of Points = {len(motion):6d}
Units of uncor data are sec and {"g" if volume else "g/10"}.         Max  = {top / G:6.3f} g, at    1.000 sec.
"""
    numbers = rows([1] * 16 + [20, 15, 30, thousandths] + [12000] * 80, "5d", 16)
    numbers += rows([-999] * (100 if volume == 2 else 50), "10.5f", 8)
    if volume == 2:
        text = f"Corrected accelerogram   12345   Chan {channel}   from\n{text}"
        text += "Accelerogram bandpass filtered with 3 dB pts at   .20 and 25.00 cyc/sec\n"
        text += f"Peak acceleration = {top * 100:9.3f}    cm/sec/sec  at    1.000   sec.\n"
        samples = "".join(
            f"{len(motion):6d} points of {name} data equally spaced at  .010 sec, in {unit}. (8f10.5)\n"
            + rows(values, "10.5f", 8)
            for name, unit, values in (
                ("accel", "cm/sec2", motion * 100),
                ("veloc", "cm/sec", motion),
                ("displ", "cm", motion),
            )
        )
    elif volume:
        samples = (
            f"{len(motion):6d} Accelerogram points at 100 pts/sec in units of g.       Format: (8f9.6)\n"
        )
        samples += rows(motion / G, "9.6f", 8)
    else:
        samples = rows(np.c_[np.arange(len(motion)) / 100, motion / G * 10].ravel(), "7.3f", 10)
    return f"{text}{numbers}{samples}/&  ----------  End of data for channel  1  ----------\n"


def as_bytes(content):
    return content.encode() if isinstance(content, str) else content


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def tarred(members, compression=""):
    """A member of None is a link."""
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode=f"w:{compression}") as archive:
        for name, content in members.items():
            entry, content = tarfile.TarInfo(name), as_bytes(content)
            entry.type, entry.size = (
                (tarfile.SYMTYPE, 0) if content is None else (tarfile.REGTYPE, len(content))
            )
            archive.addfile(entry, io.BytesIO(content or b""))
    return buffer.getvalue()
