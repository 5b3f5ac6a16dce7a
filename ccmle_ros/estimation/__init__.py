"""Estimating rows of transition probabilities. Nothing here knows of ROS."""
