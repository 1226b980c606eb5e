"""Writes the example's made-up files: python examples/generate.py"""

from pathlib import Path

import numpy as np
import pandas as pd

data = Path(__file__).parent / "data"
data.mkdir(exist_ok=True)
rng = np.random.default_rng(0)
rows = np.arange(600)

# A European export with a sensor dropout: the temperature rises on 13 March.
hours = pd.date_range("2024-03-01", periods=len(rows), freq="h")
temperature = 61 + 2.5 * (hours >= "2024-03-13") + rng.normal(0, 0.8, len(rows))
temperature[100:104] = np.nan
pd.DataFrame({"Time": hours.strftime("%d.%m.%Y %H:%M"), "Temperature": temperature}).to_csv(
    data / "boiler.csv", sep=";", decimal=",", float_format="%.1f", na_rep="n/a", index=False
)

# Two channels, one of which shakes more from row 200 to row 399.
vibration = rng.normal(0, np.where((rows >= 200) & (rows < 400), 4, 1))
pump = {"seconds": rows / 2, "vibration": vibration, "flow": rng.normal(40, 1, len(rows))}
pd.DataFrame(pump).round(2).to_csv(data / "pump.csv", index=False)

# No change.
np.savetxt(data / "steady.txt", rng.normal(20, 0.5, len(rows)), fmt="%.2f")

# Hourly orders with a daily and a weekly cycle. They rise by 15% at noon on 22 May.
hours = pd.date_range("2024-04-29", periods=6 * 168, freq="h")
usual = 900 * np.exp(-0.8 * np.cos(2 * np.pi * (hours.hour - 3) / 24))
usual *= np.where(hours.day_of_week < 5, 1, 0.6) * np.where(hours < "2024-05-22 12:00", 1, 1.15)
orders = np.rint(usual * rng.normal(1, 0.05, len(hours))).astype(int)
pd.DataFrame({"time": hours, "orders": orders}).to_csv(data / "shop.csv", index=False)

# A monitoring export that stacks three hosts, each slower by day than by night.
# web-2 slows down by 25 ms on 12 June, and web-3 by a harmless 4 ms on 10 June.
hours = pd.date_range("2024-06-03", periods=14 * 24, freq="h", name="time")
usual = 120 - 30 * np.cos(2 * np.pi * (hours.hour.to_numpy() - 3) / 24)
hosts = {
    "web-1": usual,
    "web-2": usual + 25 * (hours >= "2024-06-12 14:00"),
    "web-3": usual + 4 * (hours >= "2024-06-10 09:00"),
}
latency = pd.DataFrame(hosts, hours).rename_axis(columns="host").stack().rename("latency_ms")
latency += rng.normal(0, 5, len(latency))
exports = data.with_name("exports")
exports.mkdir(exist_ok=True)
latency.to_csv(exports / "latency.csv", float_format="%.1f")
