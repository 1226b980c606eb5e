#!/bin/sh -c 'sh "$*"' sh
# Snakemake puts this file's path after the line above, unquoted. "$*" mends a path with spaces.
#
# The versions are those of the pip lock. Under `pip:` in environment.yaml, pip would see the
# user's PYTHONPATH and ~/.local, and uninstall other versions from there. -I hides both.
exec python -I -m pip install --quiet \
    astropy==8.0.3 \
    charset-normalizer==3.5.3 \
    joblib==1.6.0 \
    matplotlib==3.11.2 \
    narwhals==2.31.0 \
    numba==0.68.1 \
    numpy==2.4.6 \
    obspy==1.5.2 \
    openpyxl==3.1.5 \
    pandas==3.1.2 \
    pyarrow==26.0.1 \
    python-calamine==0.11.0 \
    requests==2.34.2 \
    rich==15.0.0 \
    scikit-learn==1.9.1 \
    scipy==1.17.1 \
    threadpoolctl==3.8.0 \
    torch==2.13.0 \
    urllib3==2.8.1 \
    xgboost-cpu==3.2.0
