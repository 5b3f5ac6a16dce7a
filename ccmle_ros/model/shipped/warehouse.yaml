# An example for grid_robot.launch.py: copy it, and draw your own floor.
grid:
  width: 20
  height: 20
  obstacles:
    - {from: [5, 0], to: [5, 12]}
    - {from: [12, 7], to: [13, 19]}
    - [8, 16]
  goal: [19, 19]
epsilon: auto
