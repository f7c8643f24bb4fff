version: "2"
run:
  build-tags: [packaged]
  allow-parallel-runners: true
linters:
  default: standard
  enable: [bodyclose, copyloopvar, errorlint, gocritic, intrange, misspell, nilerr, nolintlint, revive, unconvert, unparam, usestdlibvars]
  settings:
    errcheck:
      exclude-functions: [fmt.Fprint, fmt.Fprintf, fmt.Fprintln]
    gocritic:
      # The mathematics keeps the paper's capitals for matrices.
      disabled-checks: [captLocal]
    misspell: {ignore-rules: [lateration, mosquitto]}
    nolintlint: {require-explanation: true, require-specific: true}
  exclusions:
    # A failed Close of something only read from has no remedy; writers check theirs.
    presets: [std-error-handling]
formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [skewd]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
