# A closed track of tape on an open floor. Another seed gives another track,
# and each starts at the origin, along x.
format: 1
lines:
  - {name: track, random: 1}
