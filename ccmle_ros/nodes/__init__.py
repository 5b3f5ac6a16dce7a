"""The ROS 2 nodes: parameters, topics and message layouts. Only this package imports rclpy."""
