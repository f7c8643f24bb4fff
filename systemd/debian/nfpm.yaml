# The Makefile sets the variables, and runs this from the top of the checkout.
name: skewd
arch: ${ARCH}
version: ${VERSION}
version_schema: none
section: misc
maintainer: The skewd developers
description: |
  real-time UWB and GNSS positioning daemon
  skewd turns ranges from UWB modules and measurements from GNSS receivers
  into tracks, and publishes them over MQTT.
recommends: [ca-certificates]
contents:
  - {src: "${BINARY}", dst: /usr/bin/skewd, expand: true, file_info: {mode: 0755}}
  - {src: systemd/site.yaml, dst: /etc/skewd/site.yaml, type: config|noreplace, file_info: {mode: 0644}}
  - {src: systemd/skewd.service, dst: /usr/lib/systemd/system/skewd.service, file_info: {mode: 0644}}
  - {src: systemd/77-skewd.rules, dst: /usr/lib/udev/rules.d/77-skewd.rules, file_info: {mode: 0644}}
  - {src: dist/skewd.1.gz, dst: /usr/share/man/man1/skewd.1.gz, file_info: {mode: 0644}}
  - {src: systemd/debian/completion.bash, dst: /usr/share/bash-completion/completions/skewd, file_info: {mode: 0644}}
  - {src: docs/*.md, dst: /usr/share/doc/skewd/, file_info: {mode: 0644}}
scripts:
  postinstall: systemd/debian/postinst
  preremove: systemd/debian/prerm
  postremove: systemd/debian/postrm
