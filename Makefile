GOLANGCI_LINT_VERSION := v2.15.0
GOLANGCI_LINT := bin/golangci-lint-$(GOLANGCI_LINT_VERSION)
ZED_VERSION := v1.2.1
OASDIFF_VERSION := v1.39.0
# The commits that were released. What each stored must open, and what it answered must still be answered.
RELEASES := a3ad9ac

SPEECH := flite ffmpeg pocketsphinx
WEB := internal/web
MODULES := $(WEB)/node_modules/.package-lock.json

.PHONY: run build web test e2e lint format schema bench integration upgrade soak

run: build
	@deploy/install-missing.sh postgres
	@exec bin/ambit serve

build: web
	go build -o bin/ambit ./cmd/ambit

web: $(MODULES)
	cd $(WEB) && npm run --silent build

$(MODULES): $(WEB)/package-lock.json
	@deploy/install-missing.sh npm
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
integration: build bin/zed
	@deploy/install-missing.sh postgres npm
	go build -o bin/spicedb github.com/authzed/spicedb/cmd/spicedb
	go test -count=1 -timeout 15m ./integration/model -model.first=2 -model.seeds=4
	go test -c -tags slow -o bin/cluster.test ./integration/cluster
	cd integration/cluster && ../../bin/cluster.test -test.run 'TestProgram|TestAtScale' -test.v -test.timeout 15m
	cd integration/cluster && ../../deploy/with-docker.sh ../../bin/cluster.test -test.run TestCluster -test.v -test.timeout 15m

upgrade: build bin/oasdiff $(RELEASES:%=bin/releases/%/ambit)
	@deploy/install-missing.sh postgres chromium
	go test -count=1 -tags slow -timeout 15m -run TestRelease ./integration/upgrade ./integration/model
	cd $(WEB) && npx playwright test --project=upgrade

# For a number of steps or for a time, as in: make soak STEPS=5000, or make soak TIME=30m
soak: build
	@deploy/install-missing.sh postgres
	go test -count=1 -tags slow -timeout 0 -v -run TestSoak ./integration/model \
		-soak.steps=$(or $(STEPS),1000) -soak.time=$(or $(TIME),0) $(ARGS)

# Flags go in ARGS, as in: make bench ARGS="-scale 10"
bench: build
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
