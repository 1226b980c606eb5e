"""The colors of both the figure and the page."""

INK, DATA, CURVE = "#3d4c5c", "#6f7c8a", "#1f77b4"
LEVEL, ADJUSTED, BACKGROUND, CHANGE = "#0b3c8c", "#5aa9e6", "#f9b04a", "#d62728"
