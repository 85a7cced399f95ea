"""The benchmark of series whose rows and columns change from day to day."""
