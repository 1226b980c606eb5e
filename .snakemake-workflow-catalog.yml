usage:
  mandatory-flags:
    desc: >-
      The rules call the ratiocpd package, so install it beside Snakemake first:
      `pip install '.[workflow]'` in a clone of the same version. No flags are needed.
    flags: ""
  software-stack-deployment:
    conda: true
    apptainer: false
    apptainer+conda: false
  report: true
