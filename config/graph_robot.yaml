# Plan on a route graph, and learn when its edges are blocked.
/**:
  ros__parameters:
    model: doors  # an example: give the path of your own graph
    beta: auto
    horizon: auto
