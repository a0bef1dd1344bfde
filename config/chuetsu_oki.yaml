# yaml-language-server: $schema=schema.json
# Which nodal plane? SYNTHETIC records of a rupture like the one that Fukuyama found for the Chuetsu-Oki
# earthquake of 2007: his plane, direction and velocity, with our size, slip and stations.
name: chuetsu_oki
event: {time: 2007-07-16T01:13:22Z, latitude: 37.56, longitude: 138.61, depth_km: 12}
layers: ../resources/kobe/layers.csv
waveforms:
  files: [$SIMULATION/records/]
plane_choice: {}

# The synthetic earthquake, which runs from north-east to south-west. The analysis sees only its records.
simulation:
  segments:
    - {centre_km: [-6.80, -6.71, 10.46], strike: 36, dip: 47, rake: 84, length_km: 27, width_km: 14, moment_nm: 1.0e+19}
  rupture_velocity_km_s: 2.5
  noise_percent: 10
  highest_hz: 0.8
  coda_s: 100
  seed: 2007
  stations: ../resources/chuetsu_oki/stations.csv
