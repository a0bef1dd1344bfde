# yaml-language-server: $schema=schema.json
# Exercise 1a of the Source Inversion Validation (Mai et al. 2016): SYNTHETIC records of a dynamic
# rupture, made by others. It has no place or date, so these are arbitrary.
name: siv1a
synthetic: true
event:
  time: 2000-01-01T00:00:00Z
  latitude: 0
  longitude: 0
  depth_km: 14
  strike: 90
  dip: 90
  rake: 180
layers: $FAULTVOLUME_DATA/siv1a/crustal.dat
linslipinv: {epicentre_km: [-2.5, 9.2]}
box:
  strike: 90
  along_km: [-30, 10]
  across_km: [-5, 5]
  depth_km: [0.5, 21.5]
  cell_km: {along: 4, across: 2, down: 3}
waveforms:
  files: [$FAULTVOLUME_DATA/siv1a/]
  quantity: displacement
  already_filtered: {period_s: [2, 20], poles: 4, passes: 1}
