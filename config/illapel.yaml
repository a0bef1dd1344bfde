# yaml-language-server: $schema=schema.json
# The Mw 8.3 Illapel earthquake of 2015, from five kinds of data: accelerometers, teleseismic waves,
# high-rate and static GNSS, and two InSAR tracks. Missing example files are downloaded.
name: illapel
event:
  time: 2015-09-16T22:54:32.9Z
  latitude: -31.57
  longitude: -71.67
  depth_km: 22.4
  magnitude: 8.3
layers: $FAULTVOLUME_DATA/illapel2015/vel_model.txt
box: auto
waveforms:
  files: [$FAULTVOLUME_DATA/illapel2015/strong_motion/]
teleseismic:
  files: [$FAULTVOLUME_DATA/illapel2015/teleseismic/]
high_rate_gnss:
  files: [$FAULTVOLUME_DATA/illapel2015/hr_gnss/]
  quantity: displacement
geodesy:
  gnss: $FAULTVOLUME_DATA/illapel2015/gnss/gnss_data
  # Their comments say that motion away from the satellite is positive. The GNSS offsets show that it is not.
  insar: [$FAULTVOLUME_DATA/illapel2015/insar/]
  columns:  # their own headings have sx twice
    insar: [lon, lat, los_m, look_east, look_north, look_up]
