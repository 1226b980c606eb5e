# For --software-deployment-method conda. The versions are those of the pip lock beside it.
channels: [conda-forge, nodefaults]
dependencies:
  - python=3.11
  - pip
  - pip:
      - astropy==8.0.3
      - jsonschema==4.26.0
      - matplotlib==3.11.2
      - numba==0.68.1
      - numpy==2.4.6
      - obspy==1.5.2
      - pandas==3.1.2
      - PyYAML==6.0.5
      - requests==2.34.2
      - scikit-learn==1.9.1
      - scipy==1.17.1
      - torch==2.13.0
      - xgboost-cpu==3.2.0
