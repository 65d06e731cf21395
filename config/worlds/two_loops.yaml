# Two loops of tape with 18 nodes: 1 to 6 on the outer, 7 to 14, 17 and 18 on the inner,
# and 15 and 16 where one changes loops. Four roads cut across the inner loop.
format: 1
bounds: [-0.6, -0.6, 3.9, 4.9]
graph:
  nodes:
    1: [3.3, 1.3]
    2: [3.3, 1.8]
    3: [1.65, 4.3]
    4: [0, 1.8]
    5: [0, 1.3]
    6: [1.65, 0]
    7: [2.8, 0.95]
    8: [2.8, 1.35]
    9: [2.8, 1.75]
    10: [2.8, 2.2]
    11: [0.5, 2.2]
    12: [0.5, 1.75]
    13: [0.5, 1.35]
    14: [0.5, 0.95]
    15: [3.05, 1.55]
    16: [0.25, 1.55]
    17: [1.65, 0.45]
    18: [1.65, 3.8]
  edges:
    - {between: [1, 2]}
    - {between: [2, 3], via: [[3.3, 4.3]], radius: 0.9}
    - {between: [3, 4], via: [[0, 4.3]], radius: 0.9}
    - {between: [4, 5]}
    - {between: [5, 6], via: [[0, 0]], radius: 0.8}
    - {between: [6, 1], via: [[3.3, 0]], radius: 0.8}
    - {between: [7, 8]}
    - {between: [8, 9]}
    - {between: [9, 10]}
    - {between: [10, 18], via: [[2.8, 3.8]], radius: 0.5}
    - {between: [18, 11], via: [[0.5, 3.8]], radius: 0.5}
    - {between: [11, 12]}
    - {between: [12, 13]}
    - {between: [13, 14]}
    - {between: [14, 17], via: [[0.5, 0.45]], radius: 0.4}
    - {between: [17, 7], via: [[2.8, 0.45]], radius: 0.4}
    - {between: [7, 14]}
    - {between: [8, 13]}
    - {between: [9, 12]}
    - {between: [10, 11]}
    - {between: [15, 1]}
    - {between: [15, 2]}
    - {between: [15, 8]}
    - {between: [15, 9]}
    - {between: [16, 4]}
    - {between: [16, 5]}
    - {between: [16, 12]}
    - {between: [16, 13]}
