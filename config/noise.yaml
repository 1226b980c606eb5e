# The paper says that uninformative channels harm kernels, and not trees or networks. This run adds
# such channels to Dataset 1, which has one already. See docs/paper.md.
datasets:
  - id: noise
    dataset: dataset1
    sweep: {noise_channels: [0, 2, 4, 8, 16, 32]}
models: [rulsif, rulsif-fine, gbdt-rulsif, nn-rulsif, nn, gbdt]
seeds: [0, 1, 2]
step: 100
