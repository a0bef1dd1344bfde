# yaml-language-server: $schema=schema.json
# The Mw 7.3 Landers earthquake of 1992, from horizontal GNSS offsets. They also hold the Mw 6.5 Big Bear
# earthquake of the same day. Missing example files are downloaded.
name: landers
event:
  time: 1992-06-28T11:57:34Z
  latitude: 34.200
  longitude: -116.436
  depth_km: 7
  magnitude: 7.3
layers: ../resources/landers/layers.csv
box: auto
geodesy:
  gnss: $FAULTVOLUME_DATA/landers1992/gnss/landers_coseis.dat
  gnss_skip_rows:
    - WdowinskiEtAl  # corrupt: some sigmas are negative
    - VNDP  # has the position of WIDE
    - LUCS  # misplaced: 25 cm at 225 km from the epicentre, where its neighbours moved under 6 cm
