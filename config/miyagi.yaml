# yaml-language-server: $schema=schema.json
# A 3-D velocity model from an aftershock, and slip with its Green's functions. The records are SYNTHETIC, for a
# sequence like the one that Hikima studied in northern Miyagi in 2003: our basin, stations, planes and slip.
name: miyagi
event: {time: 2003-07-25T22:13:31Z, latitude: 38.40, longitude: 141.17, depth_km: 6.5, strike: 200, dip: 48, rake: 90}
layers: ../resources/miyagi/layers.csv
box:
  strike: 200
  along_km: [-15, 6]
  across_km: [-5, 5]
  depth_km: [2.5, 10.5]
  cell_km: {along: 3, across: 2, down: 2}
waveforms:
  files: [$SIMULATION/records/]
  period_s: [3, 15]
  window_s: [32, 40]
structure:
  aftershock:
    {time: 2003-07-27T04:20:00Z, latitude: 38.418, longitude: 141.187, depth_km: 4.5,
     strike: 195, dip: 50, rake: 75, magnitude: 4.7, files: $SIMULATION/aftershock1/}
  check_aftershock:
    {time: 2003-07-28T19:05:00Z, latitude: 38.463, longitude: 141.147, depth_km: 7,
     strike: 160, dip: 40, rake: 110, magnitude: 4.4, files: $SIMULATION/aftershock2/}
  window_s: [30, 40]
  greens: three_d
  planes:
    - {centre_km: [-0.77, -0.64, 6.5], strike: 220, dip: 45, rake: 90, length_km: 8, width_km: 10}
    - {centre_km: [7.27, 2.45, 6.5], strike: 186, dip: 52, rake: 90, length_km: 10, width_km: 9}

# The synthetic earth and earthquakes. The analysis sees only their records.
simulation:
  segments:
    - {centre_km: [-0.77, -0.64, 6.5], strike: 220, dip: 45, rake: 100, length_km: 8, width_km: 10, moment_nm: 6.0e+17}
    - {centre_km: [7.27, 2.45, 6.5], strike: 186, dip: 52, rake: 85, length_km: 10, width_km: 9, moment_nm: 1.2e+18}
  rupture_velocity_km_s: 2.5
  rise_time_s: 1.5
  spacing_km: 0.5
  layer_error_percent: 1
  highest_hz: 0.7
  coda_s: 40
  seed: 2003
  basin:
    thickness_km: [0.3, 0.5]
    hollows:
      - {centre_km: [3, -8], radii_km: [16, 9], strike: 15, thickness_km: [0.8, 1.1]}
      - {centre_km: [-9, 10], radii_km: [9, 7], strike: 60, thickness_km: [0.3, 0.7]}
  aftershocks:
    - {time: 2003-07-27T04:20:00Z, latitude: 38.418, longitude: 141.187, depth_km: 4.5, strike: 195, dip: 50, rake: 75, magnitude: 4.7}
    - {time: 2003-07-28T19:05:00Z, latitude: 38.463, longitude: 141.147, depth_km: 7, strike: 160, dip: 40, rake: 110, magnitude: 4.4}
  stations: ../resources/miyagi/stations.csv
