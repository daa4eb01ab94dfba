GOLANGCI_LINT_VERSION := v2.15.0
GOLANGCI_LINT := bin/golangci-lint-$(GOLANGCI_LINT_VERSION)
ZED_VERSION := v1.2.1
OASDIFF_VERSION := v1.39.0
VERSITYGW_VERSION := v1.8.0
OPENFGA_VERSION := v1.23.0
POCKETBASE_VERSION := v0.36.8
VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo unknown)
DIST := ambit-$(VERSION)-$(shell go env GOOS)-$(shell go env GOARCH)
# The commits that were released. What each stored must open, and what it answered must still be answered.
RELEASES := a3ad9ac

SPEECH := flite ffmpeg pocketsphinx
WEB := internal/web
MODULES := $(WEB)/node_modules/.package-lock.json
# It is empty unless the machine's Node.js is too old.
NODE := $(CURDIR)/bin/node
export PATH := $(NODE)/node_modules/.bin:$(PATH)

.PHONY: run build dist node web test e2e lint format schema bench integration upgrade soak

run: build
	@deploy/install-missing.sh postgres
	@exec bin/ambit serve

build: web
	go build -ldflags '-X main.version=$(VERSION)' -o bin/ambit ./cmd/ambit

# A static program needs everything compiled again. The tests do that once, for the Dockerfile, and not here too.
DIST_BUILD ?= CGO_ENABLED=0 go build -trimpath
dist: web
	rm -rf bin/dist
	$(DIST_BUILD) -ldflags '-s -w -X main.version=$(VERSION)' -o bin/dist/$(DIST)/ambit ./cmd/ambit
	cp -R deploy/ambit.service README.md docs bin/dist/$(DIST)
	cd bin/dist && tar -czf $(DIST).tar.gz --exclude '*.go' $(DIST) && rm -r $(DIST)
	cd bin/dist && sha256sum $(DIST).tar.gz > $(DIST).tar.gz.sha256

node:
	@deploy/ensure-node.sh "$(NODE)"

web: $(MODULES)
	cd $(WEB) && npm run --silent build

$(MODULES): $(WEB)/package-lock.json | node
	cd $(WEB) && npm ci --no-audit --no-fund

test: build
	@deploy/install-missing.sh postgres pg_dump pgbouncer curl jq $(SPEECH)
	cd $(WEB) && npm run --silent test
	go test -count=1 -parallel 3 -timeout 20m ./...

# Flags go in ARGS, as in: make e2e ARGS=offline
e2e: build
	@deploy/install-missing.sh postgres chromium $(SPEECH)
	cd $(WEB) && npx playwright test --project=app $(ARGS)

lint: $(GOLANGCI_LINT) $(MODULES)
	cd $(WEB) && npm run --silent lint
	go vet -tags slow ./...
	$(GOLANGCI_LINT) run

format: $(GOLANGCI_LINT) $(MODULES)
	cd $(WEB) && npx prettier --write --log-level warn .
	$(GOLANGCI_LINT) fmt

# The tests in containers come last, since they may run without a network.
integration: build bin/zed bin/versitygw bin/npm-cache
	@deploy/install-missing.sh postgres pg_dump compose systemd-analyze
	$(MAKE) dist DIST_BUILD='go build'
	go build -o bin/spicedb github.com/authzed/spicedb/cmd/spicedb
	go test -count=1 -timeout 15m ./integration/model -model.first=2 -model.seeds=3
	go test -count=1 -tags slow -run TestSoak ./integration/model -model.first=5 -model.steps=120 -soak.steps=120
	go test -c -tags slow -o bin/cluster.test ./integration/cluster
	cd integration/cluster && ../../bin/cluster.test -test.run 'TestProgram|TestAtScale' -test.v -test.timeout 15m
	cd integration/cluster && ../../deploy/with-docker.sh ../../bin/cluster.test -test.run TestCluster -test.v -test.timeout 30m

upgrade: build bin/oasdiff $(RELEASES:%=bin/releases/%/ambit)
	@deploy/install-missing.sh postgres chromium
	go test -count=1 -tags slow -timeout 15m -run TestRelease ./integration/upgrade ./integration/model
	cd $(WEB) && npx playwright test --project=upgrade

# For a number of steps or for a time, as in: make soak STEPS=5000, or make soak TIME=30m
soak: build
	@deploy/install-missing.sh postgres
	go test -count=1 -tags slow -timeout 0 -v -run TestSoak ./integration/model \
		-soak.steps=$(or $(STEPS),1000) -soak.time=$(or $(TIME),0) $(ARGS)

# Flags go in ARGS, as in: make bench ARGS="-only 'get|put'"
bench: build bin/openfga bin/pocketbase
	@deploy/install-missing.sh postgres
	go run ./integration/bench $(ARGS)

# Copies schema/ambit.zed into the validation files.
schema:
	go test ./schema -update

$(GOLANGCI_LINT):
	GOBIN="$(CURDIR)/bin" go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(GOLANGCI_LINT_VERSION)
	mv bin/golangci-lint $@

bin/zed:
	GOBIN="$(CURDIR)/bin" go install github.com/authzed/zed/cmd/zed@$(ZED_VERSION)

bin/versitygw:
	GOBIN="$(CURDIR)/bin" go install github.com/versity/versitygw/cmd/versitygw@$(VERSITYGW_VERSION)

bin/openfga:
	GOBIN="$(CURDIR)/bin" go install github.com/openfga/openfga/cmd/openfga@$(OPENFGA_VERSION)

bin/pocketbase:
	GOBIN="$(CURDIR)/bin" go install github.com/pocketbase/pocketbase/examples/base@$(POCKETBASE_VERSION)
	mv bin/base $@

# For building the Dockerfile without a network.
bin/npm-cache: $(WEB)/package-lock.json | node
	rm -rf $@ $@.work
	mkdir -p $@.work
	cp $(WEB)/package.json $< $@.work
	cd $@.work && npm ci --silent --ignore-scripts --no-audit --no-fund --cache ../npm-cache
	rm -r $@.work

bin/oasdiff:
	GOBIN="$(CURDIR)/bin" go install github.com/oasdiff/oasdiff@$(OASDIFF_VERSION)

# A release is built from the history, so this needs a full clone.
bin/releases/%/ambit:
	rm -rf $(@D)
	mkdir -p $(@D)/source
	git archive --output $(@D)/source.tar $*
	tar -xf $(@D)/source.tar -C $(@D)/source
	$(MAKE) -C $(@D)/source build
	mv $(@D)/source/bin/ambit $@
	rm -rf $(@D)/source $(@D)/source.tar
