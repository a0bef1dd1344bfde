# yaml-language-server: $schema=schema.json
# The Mw 9.1 Tohoku-oki earthquake of 2011, from GNSS on land and on the sea floor.
# Missing example files are downloaded.
name: tohoku
event:
  time: 2011-03-11T05:46:24.12Z
  latitude: 38.297
  longitude: 142.373
  depth_km: 29
  magnitude: 9.1
layers: ../resources/tohoku/layers.csv
box: auto
geodesy:
  gnss: $FAULTVOLUME_DATA/tohoku2011/gnss/  # a file a component
  columns:
    gnss: [lat, lon, offset_m, sigma_m]
