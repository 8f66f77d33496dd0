- id: sigraim-check
  name: sigraim check
  description: Fail if a requirement file is broken or unavailable, after it or its almanac changed.
  entry: sigraim check --changed
  language: python
  # Every changed file is passed on, since an almanac may have any name. A deleted one is not.
  always_run: true
  exclude: (^|/)(pyproject\.toml$|\.[^/]+/)
  require_serial: true
