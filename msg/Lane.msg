# The centre line in the camera's ground frame, left positive. What is unknown is NaN.
float64 offset
float64 heading
float64 curvature  # the mean over the stretch that was seen
float64 stop_line  # m along the lane from the point under the camera
float64 confidence  # from 0 to 1; a lane counts as found from 0.3
