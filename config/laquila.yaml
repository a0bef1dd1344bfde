# yaml-language-server: $schema=schema.json
# The Mw 6.3 L'Aquila earthquake of 2009, from six accelerometers and two 10 Hz GPS sites.
# Missing example files are downloaded.
name: laquila
event:
  time: 2009-04-06T01:32:40.4Z
  latitude: 42.339
  longitude: 13.381
  depth_km: 8.8
  magnitude: 6.3
layers: $FAULTVOLUME_DATA/laquila2009/crustal.dat
box: auto
waveforms:
  files: [$FAULTVOLUME_DATA/laquila2009/records/]
