"""QuakeML 1.2: the whole earthquake as a point source."""

import hashlib
import io

import numpy as np
from obspy.core import event as qml

from faultvolume import __version__
from faultvolume.arrays import Array
from faultvolume.formats.slip.header import Header, spherical
from faultvolume.model.source import FiniteSource
from faultvolume.model.tensors import Mechanism, moment_magnitude, nodal_planes


def quakeml_text(source: FiniteSource, header: Header) -> str:
    """One event, with its hypocentre, centroid, magnitude and moment tensor."""
    source = source.without(header.of_other_earthquake)
    # ObsPy's own ids are random. These are the same on every run, and differ between studies.
    digest = hashlib.sha256(f"{header.title}\n{header.origin}".encode()).hexdigest()[:16]
    root = f"smi:local/faultvolume/{digest}"
    peaks = source.window_starts_s + source.time_windows.triangle_s / 2
    centroid_s = float(np.average(peaks, weights=source.signed_moments_nm))
    hypocentre = _origin(header, root, "hypocenter", header.hypocentre_km, 0.0)
    centroid = _origin(header, root, "centroid", source.centroid_km, centroid_s)
    magnitude = qml.Magnitude(
        resource_id=f"{root}/magnitude",
        mag=round(moment_magnitude(source.moment_nm), 3),
        magnitude_type="Mw",
        origin_id=centroid.resource_id,
    )
    mechanism = _mechanism(source, header, root)
    mechanism.triggering_origin_id = hypocentre.resource_id
    mechanism.moment_tensor.derived_origin_id = centroid.resource_id
    mechanism.moment_tensor.moment_magnitude_id = magnitude.resource_id
    event = qml.Event(
        resource_id=f"{root}/event",
        # A catalogue that selects by type must not take in a synthetic earthquake.
        event_type="other event" if header.synthetic else "earthquake",
        event_descriptions=[qml.EventDescription(text=header.title, type="earthquake name")],
        comments=[
            qml.Comment(resource_id=f"{root}/other_earthquake", text=note)
            for note in header.other_earthquake_notes(kept=False)
        ],
        origins=[hypocentre, centroid],
        magnitudes=[magnitude],
        focal_mechanisms=[mechanism],
        preferred_origin_id=hypocentre.resource_id,
        preferred_magnitude_id=magnitude.resource_id,
        preferred_focal_mechanism_id=mechanism.resource_id,
        creation_info=qml.CreationInfo(author="faultvolume", version=__version__),
    )
    stream = io.BytesIO()
    qml.Catalog([event], resource_id=root).write(stream, format="QUAKEML")
    return stream.getvalue().decode().encode("ascii", "xmlcharrefreplace").decode()


def _origin(header: Header, root: str, kind: str, point_km: Array, delay_s: float) -> qml.Origin:
    longitude, latitude = header.geographic(point_km)
    return qml.Origin(
        resource_id=f"{root}/{kind}",
        origin_type=kind,
        time=header.origin + delay_s,
        longitude=round(float(longitude), 6),
        latitude=round(float(latitude), 6),
        depth=round(1e3 * float(point_km[2]), 1),
    )


def _mechanism(source: FiniteSource, header: Header, root: str) -> qml.FocalMechanism:
    main = source.segments[0]
    tensor = header.true_tensors(source.tensor, source.centroid_km)
    planes = nodal_planes(tensor, Mechanism(main.strike, main.dip, 0))
    first, second = (qml.NodalPlane(*(round(angle, 3) for angle in plane)) for plane in planes)
    return qml.FocalMechanism(
        resource_id=f"{root}/mechanism",
        nodal_planes=qml.NodalPlanes(nodal_plane_1=first, nodal_plane_2=second, preferred_plane=1),
        moment_tensor=qml.MomentTensor(
            resource_id=f"{root}/tensor",
            scalar_moment=source.moment_nm,
            tensor=qml.Tensor(**{f"m_{axes}": value for axes, value in spherical(tensor).items()}),
            inversion_type="zero trace",
        ),
    )
