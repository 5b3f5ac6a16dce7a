"""From files and bags to fixes, poses and transitions. Nothing here needs ROS."""
