version: "2"
linters:
  default: standard
  enable: [bodyclose, copyloopvar, depguard, errorlint, misspell, nolintlint, revive, unconvert, usestdlibvars]
  settings:
    # The layers of docs/architecture.md.
    depguard:
      rules:
        models:
          files: ["${base-path}/internal/**", "${base-path}/xviz/**", "${base-path}/rta/**", "!$test"]
          deny:
            - {pkg: github.com/xvizd/xvizd/logs, desc: a higher layer}
            - {pkg: github.com/xvizd/xvizd/server, desc: a higher layer}
            - {pkg: github.com/xvizd/xvizd/cmd, desc: a higher layer}
        xviz:
          files: ["${base-path}/xviz/**", "!$test"]
          deny:
            - {pkg: github.com/xvizd/xvizd/rta, desc: the other model}
        rta:
          files: ["${base-path}/rta/**", "!$test"]
          deny:
            - {pkg: github.com/xvizd/xvizd/xviz, desc: the other model}
        logs:
          files: ["${base-path}/logs/**", "!$test"]
          deny:
            - {pkg: github.com/xvizd/xvizd/server, desc: a higher layer}
            - {pkg: github.com/xvizd/xvizd/cmd, desc: a higher layer}
        server:
          files: ["${base-path}/server/**", "!$test"]
          deny:
            - {pkg: github.com/xvizd/xvizd/cmd, desc: a higher layer}
        telemetry:
          files: ["${base-path}/server/internal/telemetry/**", "!$test"]
          deny:
            - {pkg: github.com/xvizd/xvizd/server/internal/backends, desc: a higher layer}
        backends:
          files: ["${base-path}/server/internal/telemetry/**", "${base-path}/server/internal/backends/**", "!$test"]
          deny:
            - {pkg: github.com/xvizd/xvizd/server/internal/protocol, desc: a higher layer}
            - {pkg: github.com/xvizd/xvizd/server/internal/inputs, desc: a higher layer}
            - {pkg: github.com/xvizd/xvizd/server/internal/api, desc: a higher layer}
        protocol:
          files: ["${base-path}/server/internal/protocol/**", "!$test"]
          deny:
            - {pkg: github.com/xvizd/xvizd/server/internal/backends, desc: the protocol knows only server/backend}
            - {pkg: github.com/xvizd/xvizd/server/internal/inputs, desc: the protocol knows only server/backend}
            - {pkg: github.com/xvizd/xvizd/server/internal/api, desc: the protocol knows only server/backend}
        inputs:
          files: ["${base-path}/server/internal/inputs/**", "!$test"]
          deny:
            - {pkg: github.com/xvizd/xvizd/server/internal/api, desc: a higher layer}
    misspell:
      ignore-rules: [centre, metre, mosquitto, tiem]
  exclusions:
    presets: [std-error-handling, common-false-positives]
    paths: [node_modules]
formatters:
  enable: [gofmt, goimports]
  exclusions:
    paths: [node_modules]
