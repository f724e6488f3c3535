version: "2"
linters:
  default: standard
  enable: [bodyclose, copyloopvar, errorlint, misspell, nolintlint, revive, unconvert, usestdlibvars]
  settings:
    misspell:
      ignore-rules: [centre, metre]
  exclusions:
    presets: [std-error-handling, common-false-positives]
    paths: [node_modules]
formatters:
  enable: [gofmt, goimports]
  exclusions:
    paths: [node_modules]
