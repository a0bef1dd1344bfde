# yaml-language-server: $schema=schema.json
# The Mw 7.5 Palu earthquake of 2018, from teleseismic P waves alone. Missing example files are downloaded.
name: palu
event:  # the early location in the records' headers
  time: 2018-09-28T10:02:43Z
  latitude: -0.178
  longitude: 119.840
  depth_km: 10
  magnitude: 7.5
layers: auto
box: auto
teleseismic:
  files: [$FAULTVOLUME_DATA/palu2018/teleseismic/]
