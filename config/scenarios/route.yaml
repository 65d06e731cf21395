# The shortest route from node 6 to node 11 is by 5, 16 and 12, until the road from 16 to 12 closes.
format: 1
world: ../worlds/two_loops.yaml
duration: 90
vehicles:
  - {name: rover, vehicle: ev3_rover, start: [1.65, 0, 0]}
events:
  - {at: 0, vehicle: rover, do: route_to, node: 11}
closures:
  - {at: 8, road: [16, 12]}
