# A balloon in a turning wind: GPS fixes in, the chance of each move out.
/**:
  ros__parameters:
    scenario: balloon
    model: balloon
    epsilon: 0.03  # per second; the balloon moves once a second
    steps: 240
    rate: 20.0
    cell_size: 50.0
    reliable: true  # so that no step is lost
