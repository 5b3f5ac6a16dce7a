"""What a robot tries by name, such as its ROS actions, and whether it is getting worse."""
