# A car drives across the yard and reverses into a bay. See docs/experiments.md.
format: 1
world: yard
duration: 90
vehicles:
  - {name: car, vehicle: race_car, start: [1, 1.5, 0]}
events:
  - {at: 0, vehicle: car, do: park_bay}
