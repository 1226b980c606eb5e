# The default run, which needs no network. Every other config starts from these values.
datasets: [dataset1, dataset2, dataset2-compound, dataset3, dataset3-lownoise, tohoku]
models: [rulsif, rulsif-fine, gbdt-rulsif, nn-rulsif, nn, gbdt, scan]
seeds: [0, 1, 2]

window: null
lags: 10
step: 50
repeats: 1

# Your own files, in place of `datasets`. See docs/own-data.md.
files: null
file_sheet: null
read: {}
false_alarm: 0.05
min_size: null
n_changes: null
detect_window: null
detect_model: null
period: auto
min_effect: 0
overall: false
noise: auto
band: null
direction: null
min_change: null
since: null
label: null
accept: null
newest: false
skip_short: false
given: null
total: null
angle: null

stars: null
stations: null
sheets: {stars: null, ephemerides: null, stations: null, checksums: null, benchmarks: null}
event:
  name: illapel_2015
  time: "2015-09-16T22:54:32.86Z"
  latitude: -31.5729
  longitude: -71.6744
  depth_km: 22.44

# The `benchmarks` target. See docs/benchmarks.md.
benchmarks:
  collections: null
  folders: []
  tools: null
  peers: null
  noises: null
  lengths: [200, 1000, 5000, 20000]
  draws: 200

mirror: null
download:
  mast_url: https://archive.stsci.edu/pub/kepler/lightcurves
  exoplanet_url: https://exoplanetarchive.ipac.caltech.edu/TAP/sync
  fdsn_url: https://service.earthscope.org
  github_url: https://raw.githubusercontent.com
  attempts: 5
  wait: 2
  timeout: 60

shard_seconds: 120
reference: default
tolerance: 0.05  # from benchmarks/tolerance.py; see docs/workflow.md
