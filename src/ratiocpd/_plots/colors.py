"""The colors of both the figure and the page."""

INK, DATA, CURVE = "#3d4c5c", "#7d8a98", "#1f77b4"
LEVEL, BACKGROUND, CHANGE = "#0b3c8c", "#f09000", "#d62728"
