# Five arms whose odds come and go.
/**:
  ros__parameters:
    scenario: bandit
    model: bandit
    epsilon: 0.25
    window: all
    max_observations: 5  # 1 + 1 / epsilon per arm, as in the paper
    beta: 1.0607  # 3 / (2 sqrt(2))
    steps: 2000
    rate: 100.0
    timeout: 10.0  # the simulator waits too, so the run is repeatable
