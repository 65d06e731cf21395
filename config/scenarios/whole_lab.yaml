# Every bundled kind of vehicle in one hall.
format: 1
world: ../worlds/hall.yaml
duration: 75
vehicles:
  - {name: truck, vehicle: lego_truck, start: [2.5, 6.0, 0]}
  - {name: semi, vehicle: semi_trailer, start: [4.0, 4.2, 3.1416]}
  - {name: race_car, vehicle: race_car, start: [1.6, -0.2, 0]}
  - {name: leader, vehicle: ev3_rover, start: [3.0, 1.1, 0]}
  - {name: follower, vehicle: ev3_rover, start: [2.6, 1.1, 0]}
  - {name: lane_car, vehicle: lane_car, start: [9.6, -0.2, 0]}
  - {name: racer, vehicle: line_racer, start: [10.2, 1.1, 0]}
  - {name: sonar, vehicle: sonar_rover, start: [12.8, 6.5, 0]}
  - {name: turtlebot, vehicle: turtlebot, start: [9.0, 6.0, 0]}
events:
  - {at: 0, vehicle: truck, do: park_bay}
  - {at: 0, vehicle: semi, do: follow_lane, speed: 0.5}
  - {at: 0, vehicle: race_car, do: follow_lane, speed: 0.6}
  - {at: 0, vehicle: leader, do: follow_line, speed: 0.2}
  - {at: 0, vehicle: follower, do: platoon, leader: leader, gap: 0.2}
  - {at: 0, vehicle: lane_car, do: follow_lane}
  - {at: 0, vehicle: racer, do: race, laps: 4}
  - {at: 0, vehicle: sonar, do: approach, distance: 0.3}
  - {at: 0, vehicle: turtlebot, do: go_to, pose: [11.0, 5.4, 1.5708]}
