# yaml-language-server: $schema=schema.json
# Which nodal plane? SYNTHETIC records of a rupture like the one that Fukuyama found for the Noto-Hanto-Oki
# earthquake of 2007: his plane, direction and velocity, with our size, slip and stations.
name: noto
event: {time: 2007-03-25T00:41:58Z, latitude: 37.22, longitude: 136.69, depth_km: 11}
layers: ../resources/kobe/layers.csv
waveforms:
  files: [$SIMULATION/records/]
plane_choice: {}

# The synthetic earthquake, which runs from south-west to north-east. The analysis sees only its records.
simulation:
  segments:
    - {centre_km: [5.60, 4.70, 8.51], strike: 50, dip: 63, rake: 124, length_km: 24, width_km: 14, moment_nm: 1.4e+19}
  rupture_velocity_km_s: 2.8
  noise_percent: 10
  highest_hz: 0.8
  coda_s: 100
  seed: 2007
  stations: ../resources/noto/stations.csv
