# yaml-language-server: $schema=schema.json
# The Mw 6.4 and Mw 7.1 Ridgecrest earthquakes of 2019 together, from GNSS and four InSAR tracks.
# Missing example files are downloaded.
name: ridgecrest_sequence
event:  # the larger of the two
  time: 2019-07-06T03:19:53.04Z
  latitude: 35.7695
  longitude: -117.5993
  depth_km: 8
  magnitude: 7.1
layers: ../resources/ridgecrest/layers.csv
box: auto
geodesy:
  gnss: $FAULTVOLUME_DATA/ridgecrest2019_geodesy/gnss/GPS71_new.lldet
  gnss_add: [$FAULTVOLUME_DATA/ridgecrest2019_geodesy/gnss/GPS64_new.lldet]  # the tracks span both earthquakes
  insar:
    - $FAULTVOLUME_DATA/ridgecrest2019_geodesy/insar/t64_asc_edit.lltnde
    - $FAULTVOLUME_DATA/ridgecrest2019_geodesy/insar/t65_asc_alos2_new.lltnde
    - $FAULTVOLUME_DATA/ridgecrest2019_geodesy/insar/t66_asc_alos2.lltnde
    - $FAULTVOLUME_DATA/ridgecrest2019_geodesy/insar/t71_des.lltnde
  columns:  # a track's last is a relative error, and no sigma
    gnss: [lon, lat, east_mm, north_mm, up_mm, sigma_east_mm, sigma_north_mm, sigma_up_mm, unused]
    insar: [lon, lat, height, look_east, look_north, look_up, los_mm, unused]
