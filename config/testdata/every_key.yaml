# Every later version must load this file. Keys that exclude others, or that name a file, are given empty.
site: hall-a
gateway: north
rate: 20
anchors:
  - {id: 0012, position: [0, 0, 2.4], offset: 0.05, accuracy: 0.1}
  - {id: 0013, height: 2.4}
anchor_accuracy: 0.2
tag_timeout: 30
smoothing: {lag: 1}
origin: {lat: 61.45, lon: 23.86, height: 140, rotation: 30}
sources:
  - {name: cart, driver: dw1000, link: /dev/ttyACM0, tag: cart, anchor: 0012, baud: 115200, dtr: false, rts: true, insecure: false}
  - {link: "tcp://127.0.0.1:4001", pattern: "{anchor},{range}", unit: cm, peers: [NODE0001]}
  - link: tcp-listen://127.0.0.1:4002
  - link: udp://127.0.0.1:4003
  - link: mqtt
tags:
  cart: {height: 0.3, offset: -0.02, name: Red cart, timeout: 60}
tag_height: 1
gnss: raw
filter:
  estimator: stf
  side: below
  location: 0.01
  spread: 0.05
  shape: 0.2
  dof: 4
  multipath: 0.05
  slope: 0.01
  acceleration: 1
zones:
  - {name: dock, polygon: [[0, 0], [4, 0], [4, 3]], min_z: 0, max_z: 3, dwell: 1}
floors:
  - {name: ground, level: 0, z: 0, plan: {image: ground.png, bounds: [0, 0, 8, 6], rotation: 15}}
mqtt:
  broker: ["tls://127.0.0.1:8883", "tls://127.0.0.1:8884"]
  listen: 127.0.0.1:1883
  username: skewd
  password: example
  password_file:
  ca_file:
  cert_file:
  key_file:
  insecure: false
  forward: false
http:
  listen: 127.0.0.1:8080
  username: viewer
  password: example
  password_file:
  insecure: false
outputs:
  home_assistant: {rate: 1, tags: [cart], prefix: homeassistant}
  owntracks: {rate: 0.1, tags: cart, user: hall}
  omlox: {rate: 1, tags: [cart], source: hall, crs: "EPSG:4326", provider_type: uwb, trackables: {cart: pallet-7}}
  dwm: {rate: 10, tags: [cart], ids: {cart: 1a2b}}
  ros: {bridge: "ws://127.0.0.1:9090", frame: map, rate: 10, tags: [cart]}
  mavlink:
    - {tag: cart, link: /dev/ttyAMA9, baud: 57600, system: 1, rate: 10}
  nmea:
    - {tag: cart, listen: "127.0.0.1:10110", rate: 5, insecure: false}
capture: {dir: captures, max_mb: 512}
state: {dir: state}
