# Four simulated robots on one page: the odd one out, and a fault of the site.
/**:
  ros__parameters:
    rate: 5.0
