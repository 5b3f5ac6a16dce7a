# A grid robot patrols four walls while its controls reverse.
/**:
  ros__parameters:
    scenario: patrol
    model: patrol
    epsilon: 0.01
    beta: 0.0
    horizon: 20
    discount: 0.9
    switch: slow
    steps: 200
    rate: 20.0
    timeout: 10.0  # the simulator waits too, so the run is repeatable
