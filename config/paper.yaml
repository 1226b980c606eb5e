# The full run. It downloads about 60 MB, unless `mirror` is set.
datasets: [dataset1, dataset2, dataset2-compound, dataset3, dataset3-lownoise, kepler, iris]
models:
  - rulsif
  - gbdt-rulsif
  - nn-rulsif
  - nn
  - gbdt
  - id: gbdt-xgboost  # a cross-check of the tree kernel
    model: gbdt
    params: {engine: xgboost}
    datasets: [iris]
seeds: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9]
step: 25
reference: paper
