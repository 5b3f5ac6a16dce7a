"""An example of a package with its own planner and its own world."""
