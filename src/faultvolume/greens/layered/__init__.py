"""Green's functions of flat layers, by discrete wavenumbers."""
