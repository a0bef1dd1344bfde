# yaml-language-server: $schema=schema.json
# Iida's comparison of 16-station arrays on a half-space. SYNTHETIC: the faults and the coast are invented.
name: arrays
synthetic: true
event: {time: 2000-01-01T00:00:00Z, latitude: 0, longitude: 0, depth_km: 10}
layers: ../resources/arrays/half_space.csv
array_design:
  cases:
    strike_slip:
      fault: {strike: 90, dip: 90, rake: 180, along_km: [-10, 30], top_km: 1, width_km: 15}
      subfault_km: 5
    dip_slip:
      fault: {strike: 90, dip: 45, rake: 90, along_km: [-15, 15], top_km: 1, width_km: 20}
      subfault_km: 5
    thrust_land:
      fault: &thrust {strike: 270, dip: 20, rake: 90, along_km: [-30, 30], top_km: 3, width_km: 40}
      subfault_km: 10
      region: ../resources/arrays/land.csv
    thrust_sea_floor:
      fault: *thrust
      subfault_km: 10
