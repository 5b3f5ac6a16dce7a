# Learn how a robot moves between the cells of a grid, and plan its way to a goal.
/**:
  ros__parameters:
    model: warehouse  # an example: give the path of your own
    mode: grid
    cell_size: 1.0
    beta: 0.01  # small beside the discounted reward of the goal
    horizon: 100
    discount: 0.98
