"""Records over time: the hours of a weather station, and the fixes of a track."""
