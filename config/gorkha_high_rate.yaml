# yaml-language-server: $schema=schema.json
# The study in gorkha.yaml, with six 5 Hz GNSS records added, which time the rupture.
# Missing example files are downloaded.
name: gorkha_high_rate
event:
  time: 2015-04-25T06:11:26Z
  latitude: 28.147
  longitude: 84.708
  depth_km: 15
  magnitude: 7.8
layers: $FAULTVOLUME_DATA/gorkha2015/avouac.mod
box: auto
high_rate_gnss:
  files: [$FAULTVOLUME_DATA/gorkha2015/hr_gnss/]
  unit: m
geodesy:
  gnss: $FAULTVOLUME_DATA/gorkha2015/gnss/20150425Nepal_ARIA_Final_Offsets_v4.txt
  insar: [$FAULTVOLUME_DATA/gorkha2015/insar/]
  units: {gnss: cm}  # the headings of the sigmas state none
  columns:  # the last is a relative error, and no sigma
    insar: [lon, lat, height, look_east, look_north, look_up, los_cm, unused]
