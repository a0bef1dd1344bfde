"""Static offsets: GNSS, levelling, trilateration and InSAR."""
