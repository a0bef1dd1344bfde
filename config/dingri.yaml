# yaml-language-server: $schema=schema.json
# The Mw 7.1 Dingri earthquake of 2025, from rasters of one ALOS-2 pair: phase, and range and azimuth offsets.
# Missing example files are downloaded.
name: dingri
event:
  time: 2025-01-07T01:05:00Z
  latitude: 28.6
  longitude: 87.4
  depth_km: 10
  magnitude: 7.1
layers: auto
box: auto
geodesy:
  insar_looks: right
  insar:
    - file: $FAULTVOLUME_DATA/dingri2025/insar/geo_20241015_20250107.phs
      name: phase
      unit: rad  # the wavelength is in the .rsc
      positive: away
      geometry: &descending
        incidence_deg: $FAULTVOLUME_DATA/dingri2025/insar/geo_20241015_20250107.inc
        azimuth_deg: $FAULTVOLUME_DATA/dingri2025/insar/geo_20241015_20250107.azi
        convention: roi_pac
    - file: $FAULTVOLUME_DATA/dingri2025/offsets/roff_20241015_20250107.phs
      name: range
      measures: range
      unit: m
      positive: away
      geometry: *descending
    - file: $FAULTVOLUME_DATA/dingri2025/offsets/azoff_20241015_20250107.phs
      name: azimuth
      measures: azimuth
      unit: m
      positive: forwards
      geometry: *descending
