# yaml-language-server: $schema=schema.json
# The study in tohoku.yaml, with GEONET's 1 Hz positions added, which time the rupture.
# Missing example files are downloaded.
name: tohoku_high_rate
event:
  time: 2011-03-11T05:46:24.12Z
  latitude: 38.297
  longitude: 142.373
  depth_km: 29
  magnitude: 9.1
layers: ../resources/tohoku/layers.csv
box: auto
high_rate_gnss:
  files: [$FAULTVOLUME_DATA/tohoku2011/hr_gnss/]
geodesy:
  gnss: $FAULTVOLUME_DATA/tohoku2011/gnss/  # a file a component
  columns:
    gnss: [lat, lon, offset_m, sigma_m]
