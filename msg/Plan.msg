# Samples from the start to the goal. Steering while standing repeats a pose.
float64[] poses  # rows of x, y, heading and hitch angles
float64[] steer
float64[] direction  # 1 or -1, for the motion that leaves each sample
float64 length  # m that the tractor drives
float64 planning_time  # s
float64 cost  # s of driving, with the planner's penalties
