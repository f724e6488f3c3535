# Go and Node are all that these targets need, unless one says otherwise.

VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null)
GOLANGCI_VERSION := v2.15.0
GOLANGCI := .tools/golangci-lint-$(GOLANGCI_VERSION)
APIDIFF_VERSION := v0.0.0-20261121134650-e1094eeca1b5
APIDIFF := .tools/apidiff-$(APIDIFF_VERSION)
# ./... leaves out folders that start with a dot.
PACKAGES := ./... ./.ci/dist ./.ci/protogen
FUZZTIME ?= 1m
FUZZWORKERS ?= 2

VIEWER := web/dist/site/index.html
VIEWER_SOURCES := $(shell find web/src) web/index.html web/vite.config.js
NPM := web/node_modules/.package-lock.json
JUDGES := web/conformance/node_modules/.package-lock.json

PEERS := .tools/peers/installed

.PHONY: run build peers test test-go test-web test-browser test-race test-kafka test-memory lint apidiff fuzz bench generate dist clean

# Serves the demo. Add flags with ARGS, as in: make run ARGS="-d ~/logs"
run: build
	bin/xvizd serve --demo $(ARGS)

build: $(VIEWER)
	CGO_ENABLED=0 go build -trimpath -ldflags "-X main.version=$(VERSION)" -o bin/xvizd ./cmd/xvizd

# Installs the Python readers and servers that tests and benchmarks compare with. Needs Python 3.11.
peers: $(PEERS)

test: test-go test-web

test-go:
	go test $(GOTESTFLAGS) $(PACKAGES)

test-web: build $(JUDGES)
	npm --prefix web/conformance test
	npm --prefix web run test:unit

# Needs Chromium.
test-browser: build $(JUDGES)
	npm --prefix web run test:browser

# Needs a C compiler.
test-race:
	go test -race -timeout 30m $(GOTESTFLAGS) $(PACKAGES)

# Needs Java, Maven and kcat.
test-kafka:
	bash .ci/kafka.sh

# Needs Linux, and 3 GB of disk.
test-memory: build
	go test -tags load -count 1 -timeout 20m -v -run TestMemory ./cmd/xvizd

lint: $(GOLANGCI) $(NPM)
	go vet -tags kafka,load $(PACKAGES)
	$(GOLANGCI) run --build-tags kafka,load $(PACKAGES)
	go mod tidy -diff
	npm --prefix web run lint

# Needs the project's git history.
apidiff: $(APIDIFF)
	bash .ci/apidiff.sh $(APIDIFF)

# Runs each fuzz target for FUZZTIME.
fuzz:
	@set -e; for package in $$(go list ./...); do \
		for target in $$(go test -list '^Fuzz' $$package | grep '^Fuzz'); do \
			echo "$$package $$target"; \
			go test -run '^$$' -fuzz "^$$target\$$" -fuzztime $(FUZZTIME) -fuzzminimizetime 1x -parallel $(FUZZWORKERS) $$package; \
		done; \
	done

bench: build $(JUDGES) $(PEERS)
	go run ./cmd/benchtable $(ARGS)

generate:
	go generate ./...

dist: $(VIEWER)
	go run ./.ci/dist -version "$(VERSION)" $(ARGS)

clean:
	rm -rf bin dist web/dist/site

$(VIEWER): $(NPM) $(VIEWER_SOURCES)
	npm --prefix web run build

%/node_modules/.package-lock.json: %/package-lock.json
	cd $* && npm ci --no-audit --no-fund

$(PEERS): .ci/requirements.txt
	python3 -m venv .tools/peers
	.tools/peers/bin/pip install --quiet --requirement $<
	touch $@

$(GOLANGCI):
	GOBIN="$(CURDIR)/.tools" go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(GOLANGCI_VERSION)
	mv .tools/golangci-lint $@

$(APIDIFF):
	GOBIN="$(CURDIR)/.tools" go install golang.org/x/exp/cmd/apidiff@$(APIDIFF_VERSION)
	mv .tools/apidiff $@
