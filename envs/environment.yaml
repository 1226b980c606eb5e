# For --software-deployment-method conda. Snakemake then runs environment.post-deploy.sh, which
# installs the packages and says why they are not listed here.
channels: [conda-forge]
dependencies:
  - python=3.11
  - pip
