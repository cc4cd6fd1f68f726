"""The colours of every plot. They stay apart for the colour-blind."""

INK = "#1c2430"
FORECAST = "#1769c2"
BAND_OPACITY = 0.18
NAIVE = "#a9b1bc"
ACCENT = "#d9730d"
GRID = "#e9ecf0"
SEARCHES = (FORECAST, ACCENT, "#12917a", "#9256b8", "#6b7480")
