# skewd's configuration. Every key is described in /usr/share/doc/skewd/config.md.
# Check it with:   sudo skewd check -c /etc/skewd/site.yaml
# Apply anchors, tags and zones with `sudo systemctl reload skewd`, and the rest with `restart`.
# Lengths are metres and angles degrees. To use an example, remove the "#" before its lines.

# The site's name is part of every topic: skewd/default/tags/<tag>/position.
site: default

# Where measurements come from. `sudo skewd probe` names the attached hardware and prints these lines.
sources:
  # Ranges that other programs publish to skewd/<site>/ranges/<tag>.
  - {name: mqtt, link: mqtt}
  # A UWB module or GNSS receiver. Its protocol and speed are detected.
#  - {name: cart, link: /dev/serial/by-id/usb-SEGGER_J-Link_000760000000-if00}

# Where the anchors stand: x, y and z, with z up. A path to a table of anchor,x,y,z works too.
#anchors:
#  - {id: A1, position: [0, 0, 2.4]}
#  - {id: A2, position: [12, 0, 2.4]}
#  - {id: A3, position: [12, 8, 2.4]}
#  - {id: A4, position: [0, 8, 0.5]}

# A known height makes a tag's track better. Tags that are not listed are tracked too.
#tags:
#  cart: {height: 0.3}

# Where x = y = z = 0 lies on the Earth. It is needed to join UWB and GNSS in one track.
#origin: {lat: 61.45, lon: 23.86, height: 140, rotation: 0}

# Without a broker, skewd runs its own on 127.0.0.1:1883.
# Put the password in /etc/skewd/mqtt_password, with mode 600: this file is readable by all.
#mqtt:
#  broker: tcp://127.0.0.1:1883
#  username: skewd
#  password_file: mqtt_password

# The map is at http://127.0.0.1:8080. To serve it to other machines, give it a password in the same way.
#http:
#  listen: 0.0.0.0:8080
#  username: viewer
#  password_file: http_password

# Record what the sources send, for `skewd replay`, in /var/lib/skewd/captures.
#capture: {dir: captures, max_mb: 1024}
