# make package builds into dist/: for Linux, static binaries, Debian packages and an OCI image; for laptops, binaries.
# Add ARCHS=arm64 LAPTOPS= for one architecture, or VERSION=1.2.3 to name the release.

ARCHS ?= amd64 arm64 armv7
LAPTOPS ?= windows-amd64 darwin-arm64 darwin-amd64
NFPM ?= go run github.com/goreleaser/nfpm/v2/cmd/nfpm@v2.48.0

# The latest tag and the distance from it, or the commit's time before there is a tag. Both sort as Debian versions.
tagged := $(shell git describe --tags --match 'v[0-9]*' 2>/dev/null | sed 's/^v//; s/-/+/g')
untagged := $(shell TZ=UTC git log -1 --date=format-local:%Y%m%d%H%M%S --format=0.0.0+%cd.g%h 2>/dev/null)
VERSION ?= $(or $(tagged),$(untagged),0.0.0)

goarch = $(patsubst armv7,arm,$(1))
debarch = $(patsubst armv7,armhf,$(1))
platform = linux/$(patsubst armv7,arm/v7,$(1))
word_of = $(word $(1),$(subst -, ,$(2)))
flags = -trimpath -ldflags '-s -w -X main.version=$(VERSION)'
compile = CGO_ENABLED=0 go build $(flags)

.PHONY: build package man image laptops check-package clean $(ARCHS:%=package-%) $(LAPTOPS:%=laptop-%)

build:
	$(compile) -o skewd ./cmd/skewd

package: image laptops

man:
	mkdir -p dist
	CGO_ENABLED=0 go run $(flags) ./cmd/skewd man > dist/skewd.1
	gzip -9nf dist/skewd.1

$(ARCHS:%=package-%): package-%: man
	GOOS=linux GOARCH=$(call goarch,$*) GOARM=7 $(compile) -o dist/skewd-linux-$* ./cmd/skewd
	rm -f dist/skewd_*_$(call debarch,$*).deb
	BINARY=dist/skewd-linux-$* ARCH=$(call debarch,$*) VERSION=$(VERSION) \
		$(NFPM) package --config systemd/debian/nfpm.yaml --packager deb --target dist/

image: $(ARCHS:%=package-%)
	CGO_ENABLED=0 go -C systemd/image run . $(VERSION) ../site.yaml \
		$(foreach arch,$(ARCHS),$(call platform,$(arch))=../../dist/skewd-linux-$(arch)) > dist/skewd-oci.tar

laptops: $(LAPTOPS:%=laptop-%)

$(LAPTOPS:%=laptop-%): laptop-%:
	GOOS=$(call word_of,1,$*) GOARCH=$(call word_of,2,$*) $(compile) -o dist/skewd-$*$(if $(filter windows-%,$*),.exe) ./cmd/skewd

check-package: package
	go test -count=1 -tags packaged ./systemd

clean:
	rm -rf dist skewd
