# Watch every ROS action of a robot, and warn of one that gets worse.
/**:
  ros__parameters:
    min_success: 0.0
