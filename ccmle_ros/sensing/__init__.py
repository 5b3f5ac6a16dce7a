"""From fixes, poses and commands to states and transitions. Nothing here knows of ROS."""
