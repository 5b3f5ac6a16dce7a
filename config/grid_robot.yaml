# Learn how a robot moves between the cells of a grid, and plan its way to a goal.
/**:
  ros__parameters:
    model: warehouse  # an example: give the path of your own, or of a Nav2 map
    mode: grid
    cell_size: 1.0
    beta: auto
    horizon: auto
    discount: 0.98
