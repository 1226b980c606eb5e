# The worked example of docs/own-data.md: three made-up files, two with known changes.
file_sheet: examples/files.csv
models: [rulsif, gbdt, scan]
window: 50
lags: 1
step: 5
