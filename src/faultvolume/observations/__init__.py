"""Readers, waveform processing and geodetic tables."""

__all__: list[str] = []
