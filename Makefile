# make package builds static binaries and Debian packages into dist/.
# Add ARCHS=arm64 for one architecture, or VERSION=1.2.3 to name the release.

ARCHS ?= amd64 arm64 armv7
NFPM ?= go run github.com/goreleaser/nfpm/v2/cmd/nfpm@v2.48.0

# The latest tag and the distance from it, or the commit's time before there is a tag. Both sort as Debian versions.
tagged := $(shell git describe --tags --match 'v[0-9]*' 2>/dev/null | sed 's/^v//; s/-/+/g')
untagged := $(shell TZ=UTC git log -1 --date=format-local:%Y%m%d%H%M%S --format=0.0.0+%cd.g%h 2>/dev/null)
VERSION ?= $(or $(tagged),$(untagged),0.0.0)

goarch = $(patsubst armv7,arm,$(1))
debarch = $(patsubst armv7,armhf,$(1))
compile = CGO_ENABLED=0 go build -trimpath -ldflags '-s -w -X main.version=$(VERSION)'

.PHONY: build package check-package clean $(ARCHS:%=package-%)

build:
	$(compile) -o skewd ./cmd/skewd

package: $(ARCHS:%=package-%)

$(ARCHS:%=package-%): package-%:
	GOOS=linux GOARCH=$(call goarch,$*) GOARM=7 $(compile) -o dist/skewd-linux-$* ./cmd/skewd
	rm -f dist/skewd_*_$(call debarch,$*).deb
	BINARY=dist/skewd-linux-$* ARCH=$(call debarch,$*) VERSION=$(VERSION) \
		$(NFPM) package --config systemd/debian/nfpm.yaml --packager deb --target dist/

check-package: package
	go test -count=1 -tags packaged ./systemd

clean:
	rm -rf dist skewd
