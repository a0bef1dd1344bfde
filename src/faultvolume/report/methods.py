"""A paragraph of methods for a paper, from the settings that a study used and what it found."""

from collections.abc import Iterator

from faultvolume.report.findings import Section

# By how the text cites them.
REFERENCES = {
    "Cho and Nakanishi": (
        "Cho, I. and I. Nakanishi. 近地強震波形および地殻変動データを使用した"
        "兵庫県南部地震の3次元的断層幾何形状推定 "
        "[The three-dimensional fault geometry of the Hyogo-ken Nanbu earthquake, from near-source strong "
        "motion and geodetic data]. In Japanese."
    ),
    "Hartzell and Heaton, 1983": (
        "Hartzell, S. H. and T. H. Heaton (1983). Inversion of strong ground motion and teleseismic waveform "
        "data for the fault rupture history of the 1979 Imperial Valley, California, earthquake. "
        "Bull. Seismol. Soc. Am. 73, 1553–1583."
    ),
    "Kennett et al., 1995": (
        "Kennett, B. L. N., E. R. Engdahl and R. Buland (1995). Constraints on seismic velocities in the "
        "Earth from traveltimes. Geophys. J. Int. 122, 108–124."
    ),
    "Laske et al., 2013": (
        "Laske, G., G. Masters, Z. Ma and M. Pasyanos (2013). Update on CRUST1.0: a 1-degree global model "
        "of Earth's crust. Geophys. Res. Abstracts 15, EGU2013-2658."
    ),
    "Olson and Apsel, 1982": (
        "Olson, A. H. and R. J. Apsel (1982). Finite faults and inverse theory with applications to the 1979 "
        "Imperial Valley earthquake. Bull. Seismol. Soc. Am. 72, 1969–2001."
    ),
    "Wessel and Smith, 1996": (
        "Wessel, P. and W. H. F. Smith (1996). A global, self-consistent, hierarchical, high-resolution "
        "shoreline database. J. Geophys. Res. 101(B4), 8741–8743."
    ),
}
_OFFSETS = {
    "gnss": "components of GNSS offsets",
    "insar": "points of InSAR",
    "optical": "optical offsets",
    "levelling": "levelled heights",
    "trilateration": "changes in line length",
}
_LIMITS = {
    "strike": "strike",
    "dip": "dip",
    "top_km": "top depth",
    "length_km": "length",
    "width_km": "width",
}
_EARTHS = {
    "station_layers": "in layers fitted to each station",
    "three_d": "in a 3-D model, by finite differences",
}
_GEOMETRY = {
    "fixed": "The fault's surface was given, and held fixed.",
    "prior": "A given surface served as a prior on the fault's position.",
    "start": "A given surface was one of the starts.",
}


def methods(summary: Section, study: Section) -> tuple[str, list[str]]:
    """The paragraph, and the references that it cites. The arguments are summary.json and study.json."""
    config, surface = study["config"], summary["models"].get("surface")
    sentences = [
        f"We inverted {'synthetic data: ' * summary['synthetic']}{_listed(list(_data(summary['data'])))}, "
        f"with faultvolume {summary['faultvolume_version']}.",
        *_earth(summary, study),
        *(_search(surface, config) if surface else _averaged(summary["models"]["averaged"], config)),
    ]
    if not config["overlays"]["coastline"]:
        sentences.append("Shorelines on the maps are from GSHHG (Wessel and Smith, 1996).")
    text = " ".join(sentences)
    return text, [whole for cited, whole in REFERENCES.items() if cited in text]


def _listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def _data(data: Section) -> Iterator[str]:
    for kind, own in data.items():
        match kind:
            case "waveforms":
                yield f"{own['components']} waveforms from {own['stations']} stations ({_band(own)})"
            case "teleseismic":
                phases = _listed([f"{count} {phase}" for phase, count in own["phases"].items()])
                yield f"{phases} teleseismic waves ({_band(own)})"
            case "high_rate_gnss":
                yield f"high-rate GNSS at {own['stations']} sites ({_band(own)})"
            case "geodesy":
                yield from (f"{count} {_OFFSETS.get(name, name)}" for name, count in own["counts"].items())
            case _ if kind != "notes":
                yield f"{own['count']} values of {kind}"


def _band(records: Section) -> str:
    shortest_s, longest_s = records["period_s"]
    return f"{shortest_s:.3g}–{longest_s:.3g} s" if longest_s else f"periods over {shortest_s:.3g} s"


def _earth(summary: Section, study: Section) -> Iterator[str]:
    count = len(study["layers"])
    layers = f"{count} flat layers" if count > 1 else "a half-space"
    source = " from CRUST1.0 (Laske et al., 2013)" if study["config"]["layers"] == "auto" else ""
    yield f"Green's functions were computed for {layers}{source}, by summing over wavenumbers."
    if (greens := (study["config"].get("structure") or {}).get("greens", "layered")) != "layered":
        yield f"Those of the near records were instead computed {_EARTHS[greens]}."
    if "teleseismic" in summary["data"]:
        yield "Teleseismic waves follow rays in ak135 (Kennett et al., 1995), and include the depth phases."


def _averaged(model: Section, config: Section) -> Iterator[str]:
    cells = "{across:g} × {along:g} × {down:g} km".format(**config["box"]["cell_km"])
    yield (
        f"Following Cho and Nakanishi, we assumed no fault plane, and solved for the moment in a volume of "
        f"{cells} cells. Least-squares inversions for several fixed mechanisms were averaged as moment "
        f"tensors, with a relative smoothing weight of {model['smoothing']:.2g}."
    )


def _search(surface: Section, config: Section) -> Iterator[str]:
    event, given = config["event"], surface.get("set_by_user", {})
    start = (
        "a centroid moment tensor from the same data"
        if surface.get("first_guess_from") == "centroid"
        else "a given mechanism"
    )
    yield f"From {start}, we first solved for non-negative moment in a volume, after Cho and Nakanishi."
    if given.get("geometry") != "fixed":
        yield (
            "We then searched for the fault from both nodal planes. Its position, orientation and size were "
            "refined together with the slip, and bends or further segments were kept only if they improved "
            "the cross-validated misfit by more than the cost of their parameters."
        )
    if given.get("geometry") in _GEOMETRY:
        yield _GEOMETRY[given["geometry"]]
    for verb, fixed in (("fixed", True), ("bounded", False)):
        if names := [
            name for key, name in _LIMITS.items() if key in given and (key in surface["fixed"]) == fixed
        ]:
            yield f"We {verb} the {_listed(names)}."
    timing = (
        ", in several time windows behind a rupture front (Olson and Apsel, 1982; Hartzell and Heaton, 1983)"
    )
    slip = "We solved for smooth, compact, non-negative slip within 45° of the mean rake"
    yield f"{slip}{timing * ('origin' in surface)}."
    evidence = [f"the catalogue's hypocentre (±{surface['hypocentre']['stated_error_km']:g} km)"]
    evidence += [f"origin time (±{event['time_error_s']:g} s)"] * ("origin" in surface)
    if used := (surface.get("aftershocks") or {}).get("used"):
        evidence.append(f"{used} aftershocks")
    yield f"We took {_listed(evidence)} as prior evidence."
    if len(surface["data_sets"]) > 1:
        yield "Each data set's weight was estimated from its cross-validated misfit."
    if surface.get("station_terms"):
        yield "Each station was allowed a bounded delay and gain."
    if given.get("candidate") == "other":
        yield "We chose the nodal plane that scored second."
    elif not surface["decisive"]:
        yield "The data do not decide between the two nodal planes."
    yield (
        f"The 95% intervals come from {surface['ensemble']['members']} inversions of bootstrap samples, with "
        f"perturbed weights, meshes and starts, in {surface['ensemble']['earths']} earth models whose "
        f"velocities vary by {config['surface']['layer_error_percent']:g}%."
    )
