# One page and one set of metrics for every robot below this namespace.
/**:
  ros__parameters:
    view_port: 8640  # so that a robot's own page can be on this machine too
