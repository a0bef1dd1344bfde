# yaml-language-server: $schema=schema.json
# The Mw 8.3 Illapel earthquake of 2015, from what is at hand within the hour: ten distant stations.
# Missing example files are downloaded.
name: illapel_teleseismic
event:
  time: 2015-09-16T22:54:32.9Z
  latitude: -31.57
  longitude: -71.67
  depth_km: 22.4
  magnitude: 8.3
layers: auto
box: auto
teleseismic:
  files: [$FAULTVOLUME_DATA/illapel2015/teleseismic/]
