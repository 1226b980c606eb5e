$schema: https://json-schema.org/draft/2020-12/schema
description: One row of each sheet. Other columns are ignored.
properties:
  stars:
    type: object
    required: [star, kic, stamps]
    properties:
      star:
        description: >-
          A name becomes a file name, so it has up to 80 letters, digits, dots, dashes and
          underscores, and starts with a letter or digit.
        type: string
        pattern: '^[A-Za-z0-9][A-Za-z0-9._-]{0,79}$'
      kic: &kic
        description: The star's number in the Kepler Input Catalog.
        type: integer
        minimum: 1
        maximum: 999999999
      stamps:
        description: The 13-digit time stamps of short-cadence files, separated by commas.
        type: string
        pattern: '^[0-9]{13}([, ]+[0-9]{13})*$'
  ephemerides:
    type: object
    required: [kic, koi, period, epoch, duration, depth]
    properties:
      kic: *kic
      koi: {description: The planet's name., type: string}
      period: {description: In days., type: number, exclusiveMinimum: 0}
      epoch: {description: The middle of one transit in BKJD., type: number}
      duration: {description: In hours., type: number, exclusiveMinimum: 0}
      depth: {description: In parts per million., type: number, minimum: 0}
  stations:
    type: object
    required: [network, station, channel]
    dependentRequired: {latitude: [longitude], longitude: [latitude]}
    properties:
      network: &code
        description: An FDSN code of up to 8 letters and digits. Leave an empty location empty.
        type: string
        pattern: '^[A-Za-z0-9]{1,8}$'
      station: *code
      location: *code
      channel: *code
      latitude: {description: Degrees north., type: number, minimum: -90, maximum: 90}
      longitude: {description: Degrees east., type: number, minimum: -180, maximum: 180}
  benchmarks:
    type: object
    required: [collection, series]
    properties:
      collection: {description: The benchmark., type: string, enum: [tssb, tcpd, utsa, skab, rtt]}
      series:
        description: The file's name without its ending. In SKAB, the folder comes first.
        type: string
        pattern: '^[A-Za-z0-9_-]{1,80}(/[A-Za-z0-9_-]{1,80})?$'
  checksums:
    type: object
    required: [file, sha256]
    properties:
      file: {description: The file's path in a mirror., type: string}
      sha256: {description: 64 hexadecimal digits., type: string, pattern: '^[0-9a-f]{64}$'}
  files:
    description: A sheet of files has a header with `file`, and a path in that column of each row.
    type: object
    required: [file]
    properties:
      file: {description: "The file's path, from the sheet's folder.", type: string}
      name: {description: Its name in tables and figures., type: string}
      changes: {description: "Known changes, as rows counted from 0.", type: string}
      change_times: {description: "Known changes as times, between semicolons.", type: string}
      columns: &option {description: An option of ratiocpd.read., type: string}
      time: *option
      sheet: *option
      header: *option
      encoding: *option
      delimiter: *option
      decimal: *option
      missing: *option
      date_order: *option
      time_format: *option
      timezone: *option
      by: *option
