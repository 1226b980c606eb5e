# The worked example of docs/research.md: a model of one's own, swept, on two kinds of data.
datasets:
  - dataset1
  - {id: plant, file_sheet: examples/files.csv, window: 50, lags: 2, step: 5, model_seeds: [0, 1]}
models:
  - gbdt
  - id: gaussians
    model: examples/gaussians.py:Gaussians
    sweep: {shrinkage: [0.01, 0.3, 1]}
step: 100
