# An empty 4 x 4 m room. The wall to approach is at x = 4.
format: 1
bounds: [0, 0, 4, 4]
