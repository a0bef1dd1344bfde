# yaml-language-server: $schema=schema.json
# The Mw 6.0 Parkfield earthquake of 2004, from the processed records of Schliwa et al. (2024).
name: parkfield
event:
  time: 2004-09-28T17:15:24Z
  latitude: 35.8154
  longitude: -120.36671
  depth_km: 7.5
  strike: 320
  dip: 90
  rake: 180
layers: $FAULTVOLUME_DATA/parkfield2004/crustal.dat
box:
  strike: 320
  along_km: [-9, 30]
  across_km: [-5, 5]
  depth_km: [0.5, 15.5]
  cell_km: {along: 3, across: 2, down: 3}
waveforms:
  files: [$FAULTVOLUME_DATA/parkfield2004/]
  quantity: velocity
  already_filtered: {period_s: [2, 6.25], poles: 4, passes: 1}
geodesy:
  gnss: $FAULTVOLUME_DATA/parkfield2004/
coulomb:
  aftershocks: $FAULTVOLUME_DATA/parkfield2004/aftershocks/ANSS_Park.dat
