"""From unruly streams of messages to an estimator that lasts. Nothing here knows of ROS."""
