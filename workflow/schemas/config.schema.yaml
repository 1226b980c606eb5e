$schema: https://json-schema.org/draft/2020-12/schema
description: Settings of the ratiocpd workflow. config/config.yaml holds the defaults.
type: object
additionalProperties: false
$defs:
  name: &name
    description: >-
      A name becomes a file name, so it has up to 80 letters, digits, dots, dashes and
      underscores, and starts with a letter or digit.
    type: string
    pattern: '^[A-Za-z0-9][A-Za-z0-9._-]{0,79}$(?!\n)'
properties:
  seeds: &seeds
    description: A list of seeds. Each generates one series of every synthetic dataset.
    type: array
    minItems: 1
    uniqueItems: true
    items: {type: integer, minimum: 0}
  window: &window
    description: Lag vectors in a window (n). Null is 200 for Kepler, 100 for your files, else 500.
    type: [integer, "null"]
    minimum: 4
  lags: &lags
    description: Samples in a lag vector (k).
    type: integer
    minimum: 1
  step: &step
    description: Samples from one score to the next.
    type: integer
    minimum: 1
  repeats: &repeats
    description: Random splits averaged into each score (m).
    type: integer
    minimum: 1
  read: &read
    description: Options of ratiocpd.read for all your files. A cell of the sheet replaces one.
    type: object
    additionalProperties: false
    properties:
      columns: {description: "The channels, by name or number.", type: [string, integer, array]}
      time: {description: 'The time column, or "none".', type: [string, integer]}
      sheet: {description: The sheet of a workbook., type: [string, integer]}
      header: {description: 'The line with the names, or "none".', type: [string, integer]}
      encoding: {description: A text encoding such as cp1251., type: string}
      delimiter: {description: 'One character, "tab", "space" or "none".', type: string}
      decimal: {description: The decimal mark., type: string, enum: [".", ","]}
      missing: {description: Further spellings of a missing value., type: [string, number, array]}
      date_order: {description: The order of a date's parts., type: string, enum: [dmy, mdy, ymd]}
      time_format: {description: A strptime pattern., type: string}
      timezone: {description: A zone such as Europe/Berlin., type: string}
      by: {description: The columns that name each row's series., type: [string, integer, array]}
  datasets:
    description: A list of datasets, each a name or a mapping with an id and settings of its own.
    type: array
    minItems: 1
    items:
      type: [string, object]
      additionalProperties: false
      required: [id]
      properties:
        id: *name
        seeds: *seeds
        window: *window
        lags: *lags
        step: *step
        repeats: *repeats
        model_seeds:
          <<: *seeds
          description: >-
            Seeds with which to score every series. By default a synthetic series uses its own
            seed, and a real one the first of `seeds`.
        dataset:
          description: The dataset's name. By default, the id.
          type: string
        file_sheet:
          description: The path of a sheet of your own files with their known changes.
          type: string
        read: *read
        noise_channels: &noise_channels
          description: The number of uninformative channels to add to a synthetic dataset.
          type: integer
          minimum: 0
          maximum: 998
        sweep:
          description: For each setting, a list of values. Every combination is run.
          type: object
          additionalProperties: false
          properties:
            window: &window_values {type: array, minItems: 1, uniqueItems: true, items: *window}
            lags: &lags_values {type: array, minItems: 1, uniqueItems: true, items: *lags}
            step: &step_values {type: array, minItems: 1, uniqueItems: true, items: *step}
            repeats: &repeats_values {type: array, minItems: 1, uniqueItems: true, items: *repeats}
            noise_channels: {type: array, minItems: 1, uniqueItems: true, items: *noise_channels}
  models:
    description: A list of models, each a name or a mapping with an id.
    type: array
    minItems: 1
    items:
      <<: *name
      type: [string, object]
      additionalProperties: false
      required: [id]
      properties:
        id: *name
        model:
          description: >-
            A model's name, an import path such as sklearn.svm.SVC, or FILE.py:NAME. By default,
            the id.
          type: string
        params:
          description: The model's settings.
          type: object
        datasets:
          description: The datasets to run this model on. By default, all.
          type: array
          items: *name
        metric:
          description: How a classifier's outputs become a score.
          type: string
          enum: [kl, pearson, roc-auc, accuracy]
        window: *window
        lags: *lags
        step: *step
        repeats: *repeats
        sweep:
          description: For each setting, a list of values. Every combination is run.
          type: object
          properties:
            window: *window_values
            lags: *lags_values
            step: *step_values
            repeats: *repeats_values
          additionalProperties:
            description: A setting in a sweep needs a list of different values.
            type: array
            minItems: 1
            uniqueItems: true
  files:
    description: >-
      Your own files, which then replace `datasets`: a file, a folder, a pattern such as
      "data/*.csv", or a list of those.
    type: [string, integer, array, "null"]
    items: {type: [string, integer]}
  file_sheet:
    description: >-
      The path of a sheet of your own files, which then replace `datasets`. Its rows can hold
      known changes and options for reading.
    type: [string, "null"]
  false_alarm:
    description: The chance of reporting a change in a file that has none.
    type: number
    exclusiveMinimum: 0
    exclusiveMaximum: 1
  min_size:
    description: The shortest segment, which is never below 3 samples. Shorter events are left out.
    type: [integer, "null"]
    minimum: 1
  n_changes:
    description: Report this many changes in each file, whatever their p-values.
    type: [integer, "null"]
    minimum: 0
  detect_window:
    description: Compare at most this many samples on either side. Null tries every scale.
    type: [integer, "null"]
    minimum: 8
  detect_model:
    description: Look for changes only near the peaks of this model, a name or an id in `models`.
    type: [string, "null"]
  period:
    description: >-
      The length of a season, in samples or as a duration such as 7D, or a list of them. "auto"
      finds the seasons, and "none" allows for no season.
    type: [number, string, array]
    exclusiveMinimum: 0
    minItems: 1
    items: {type: [number, string], exclusiveMinimum: 0}
  min_effect:
    description: Leave out smaller changes. A step of one standard deviation of the noise is 1.
    type: number
    minimum: 0
  overall:
    description: With `read.by`, let false_alarm hold for all of a file's groups together.
    type: boolean
  direction:
    description: Count only the changes that go this way.
    enum: [up, down, both, null]
  min_change:
    description: Leave out smaller changes. It is in the data's units, or a percentage such as 5%.
    type: [number, string, "null"]
    minimum: 0
  since:
    description: Leave out the changes before this time, position or label.
    type: [number, string, "null"]
  label:
    description: The column that names each change, such as a commit.
    type: [string, integer, "null"]
  accept:
    description: The known changes, as the name of a file or as a list of times, positions or labels.
    type: [string, array, "null"]
    items: {type: [number, string]}
  newest:
    description: Also report the last one or two rows, if they are far out of line.
    type: boolean
  skip_short:
    description: Let a series that is too short pass with a note.
    type: boolean
  given:
    description: The columns that may explain the others. Only changes that they do not are found.
    type: [string, array, "null"]
    items: {type: string}
  total:
    description: The column out of which the other channels count successes.
    type: [string, "null"]
  angle:
    description: The columns that hold degrees.
    type: [string, array, "null"]
    items: {type: string}
  band:
    description: >-
      Two frequencies, between which a causal filter passes before the search. They are in hertz
      for a file with dates, and otherwise in cycles per unit of its time.
    type: [array, "null"]
    minItems: 2
    maxItems: 2
    items: {type: number, exclusiveMinimum: 0}
  noise:
    description: >-
      "auto" learns the noise of each file. "independent" assumes flat levels in independent noise,
      with no wander, and no season unless `period` states one.
    type: string
    enum: [auto, independent]
  stars:
    description: A list of names from the sheet of stars. Null is all of them.
    type: [array, "null"]
    minItems: 1
    items: *name
  stations:
    description: A list of stations from their sheet, as in IU.TSUM.00.BHZ. Null is all of them.
    type: [array, "null"]
    minItems: 1
    items: *name
  sheets:
    description: Paths of sheets to use in place of those in config/.
    type: object
    additionalProperties: false
    properties:
      stars: {description: The stars and their files., type: [string, "null"]}
      ephemerides: {description: The stars' planets., type: [string, "null"]}
      stations: {description: The seismic channels., type: [string, "null"]}
      checksums: {description: The pinned checksums of downloads., type: [string, "null"]}
      benchmarks: {description: The public series of the benchmarks., type: [string, "null"]}
  event:
    description: The earthquake of the iris dataset.
    type: object
    additionalProperties: false
    properties:
      name: *name
      time:
        description: The origin time in UTC, in quotes, as in "2015-09-16T22:54:32.86Z".
        type: string
        pattern: '^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?Z?$'
      latitude: {description: Degrees north., type: number, minimum: -90, maximum: 90}
      longitude: {description: Degrees east., type: number, minimum: -180, maximum: 180}
      depth_km: {description: Depth in kilometres., type: number, minimum: 0, maximum: 800}
  benchmarks:
    description: Settings of the `benchmarks` target.
    type: object
    additionalProperties: false
    properties:
      collections: &names
        description: A list of names. Null is all of them, and [] is none.
        type: [array, "null"]
        uniqueItems: true
        items: {type: string}
      folders:
        description: Folders of your own labelled series. Each is one more collection.
        type: [string, array]
        items:
          description: A folder, or a mapping with `folder` and settings of its own.
          type: [string, object]
          additionalProperties: false
          required: [folder]
          properties:
            folder:
              description: The folder's path, or the paths of several that make one collection.
              type: [string, array]
              minItems: 1
              uniqueItems: true
              items: {type: string}
            name: *name
            margin:
              description: Samples by which a found change may be off. By default, 1% of a series.
              type: integer
              minimum: 0
            tools:
              description: The tools to run on this folder. By default, all.
              type: array
              items:
                type: string
                enum: [ratiocpd, claspy, changeforest, ruptures, skchange, fastcpd, nothing]
            plant:
              description: Draw this many series from each recording, and add known steps to them.
              type: integer
              minimum: 1
      tools: *names
      peers:
        description: The virtual environment of the other tools. Null is .venv-peers, if it exists.
        type: [string, "null"]
      noises: *names
      lengths:
        description: The lengths of the series in the table of false alarms.
        type: array
        minItems: 1
        uniqueItems: true
        items: {type: integer, minimum: 200}
      draws:
        description: Series in a cell of the table of false alarms. The table of power has half.
        type: integer
        minimum: 1
  mirror:
    description: A folder or URL to take the files from. Null downloads them from the archives.
    type: [string, "null"]
  download:
    description: The archives, and how patiently to ask them.
    type: object
    additionalProperties: false
    properties:
      mast_url: {description: MAST's folder of Kepler light curves., type: string}
      exoplanet_url: {description: The Exoplanet Archive's TAP service., type: string}
      fdsn_url: {description: The base URL of an FDSN data centre., type: string}
      github_url: {description: Where the benchmarks' repositories are served., type: string}
      attempts: {description: Tries for each file., type: integer, minimum: 1}
      wait: {description: Seconds before the first retry; it then doubles., type: number, minimum: 0}
      timeout: {description: Seconds until a transfer counts as stalled., type: number, exclusiveMinimum: 0}
  shard_seconds:
    description: The most estimated CPU time of one scoring job. Scores do not depend on it.
    type: number
    exclusiveMinimum: 0
  reference:
    description: >-
      What the verify target compares with: "default" or "paper" for the tables in
      results/reference, or a folder with another run's auc.tsv and auc_by_series.tsv.
    type: string
  tolerance:
    description: >-
      How far verify lets one series' AUC differ. A mean over n series may differ by
      tolerance / sqrt(n).
    type: number
    minimum: 0
