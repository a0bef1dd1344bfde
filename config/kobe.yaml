# yaml-language-server: $schema=schema.json
# Cho and Nakanishi's study of the 1995 Kobe earthquake, on SYNTHETIC data: theirs are not public.
# To invert real data, replace the four $SIMULATION paths.
name: kobe
event:
  time: 1995-01-16T20:46:52Z
  latitude: 34.5995
  longitude: 135.0394
  depth_km: 14
  strike: 50
  dip: 90
  rake: 180
layers: ../resources/kobe/layers.csv
box:
  strike: 50
  along_km: [-18, 34]
  across_km: [-3, 3]
  depth_km: [1.5, 21.5]
  cell_km: {along: 4, across: 2, down: 5}
waveforms:
  files: [$SIMULATION/records/]
  period_s: [2, 20]
  window_s: [30, 50]
geodesy:
  gnss: $SIMULATION/gnss.csv
  levelling: $SIMULATION/levelling.csv
  trilateration: $SIMULATION/trilateration.csv
inversion:
  rupture_velocity_km_s: [2.2, 2.6, 3.0, 3.4, 3.8]
  geodetic_weight: [0, 0.5, 1]
  final_rupture_velocity_km_s: 3.0
  time_windows: {count: 3, triangle_s: 1, spacing_s: 1, lead_s: 0}
checks:
  leave_out: [[KOB, KBU]]
  resolution_test: {noise_percent: 0}  # as in the paper
overlays:
  aftershocks: ../resources/kobe/aftershocks.csv
  coastline: ../resources/kobe/coastline.geojson
report:
  compare_with_paper: true

# The synthetic earthquake. The inversion sees only the records and tables that it leaves.
simulation:
  segments:
    # Under Awaji Island, dipping south-east.
    - {centre_km: [-4.3, -6.3, 9.2], strike: 48, dip: 78, rake: 165, length_km: 19, width_km: 17, moment_nm: 1.15e+19}
    # Under Kobe, dipping north-west.
    - {centre_km: [10.0, 13.1, 10.3], strike: 232, dip: 77, rake: 175, length_km: 29, width_km: 17, moment_nm: 0.95e+19}
  rupture_velocity_km_s: 2.9
  rise_time_s: 1.8
  seed: 1995
  stations: ../resources/kobe/stations.csv
  gnss: ../resources/kobe/gps_sites.csv
  levelling: ../resources/kobe/benchmarks.csv
  trilateration: ../resources/kobe/lines.csv
