# For a plan to whichever goal is cheapest to drive to.
builtin_interfaces/Time stamp
string id
float64[] start
Goal[] goals
float64[] obstacles  # x and y of four corners for each rectangle; besides the world's
