# The full run. Unless `mirror` is set, it downloads 53 MB for the ten stations and eight of the
# stars, and one more light curve each for Kepler-5 and Kepler-75 (the others have 1.5 to 4 MB).
datasets: [dataset1, dataset2, dataset2-compound, dataset3, dataset3-lownoise, kepler, iris]
models:
  - rulsif
  - rulsif-fine
  - gbdt-rulsif
  - nn-rulsif
  - nn
  - gbdt
  - scan
  - id: gbdt-xgboost  # a cross-check of the tree kernel
    model: gbdt
    params: {engine: xgboost}
    datasets: [iris]
seeds: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9]
step: 25
reference: paper
