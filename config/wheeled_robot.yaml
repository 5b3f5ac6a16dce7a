# Learn a wheeled robot's traction, and given a map, a mask of bad floor for Nav2.
/**:
  ros__parameters:
    model: commands
    mode: commands
    epsilon: auto
