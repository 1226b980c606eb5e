#!/bin/sh -c 'sh "$*"' sh
# environment.post-deploy.sh explains the line above and -I. `make peers` runs this file too.
#
# These tools need an environment of their own, because claspy holds Numba to an older version.
exec python -I -m pip install --quiet \
    changeforest==1.2.1 \
    claspy==0.2.8 \
    fastcpd==1.3.1 \
    numba==0.61.2 \
    numpy==2.2.6 \
    ruptures==1.1.10 \
    skchange==0.18.0
