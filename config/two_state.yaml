# A choice between a safe reward and a gamble whose odds come and go.
/**:
  ros__parameters:
    scenario: two_state
    model: two_state
    epsilon: 0.005025  # the paper's bound on the change per step
    beta: 2.1213  # 3 / sqrt(2)
    steps: 2000
    rate: 100.0
    timeout: 10.0  # the simulator waits too, so the run is repeatable
