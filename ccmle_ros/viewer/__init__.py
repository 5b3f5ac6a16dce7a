"""The live page: what it remembers, its server, and its files. None of it needs ROS."""
