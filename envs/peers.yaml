# The other tools of the benchmarks. peers.post-deploy.sh installs them.
channels: [conda-forge]
dependencies:
  - python=3.11
  - pip
