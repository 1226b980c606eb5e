# The default run, which needs no network. Every other config starts from these values.
datasets: [dataset1, dataset2, dataset2-compound, dataset3, dataset3-lownoise, tohoku]
models: [rulsif]
seeds: [0, 1, 2]

window: 20
lags: 1
step: 10
repeats: 1

# Your own files, in place of `datasets`. See docs/own-data.md.
files: null
file_sheet: files.csv
read: {}
false_alarm: 0.05
min_size: null
n_changes: null
detect_window: null
detect_model: null

stars: null
stations: null
sheets: {stars: null, ephemerides: null, stations: null, checksums: null}
event:
  name: illapel_2015
  time: "2015-09-16T22:54:32.86Z"
  latitude: -31.5729
  longitude: -71.6744
  depth_km: 22.44

mirror: null
download:
  mast_url: https://archive.stsci.edu/pub/kepler/lightcurves
  exoplanet_url: https://exoplanetarchive.ipac.caltech.edu/TAP/sync
  fdsn_url: https://service.earthscope.org
  attempts: 5
  wait: 2
  timeout: 60

shard_seconds: 120
reference: default
tolerance: 0.05  # from benchmarks/tolerance.py; see docs/workflow.md
