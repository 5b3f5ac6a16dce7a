# Any world or Gymnasium environment, with the untuned planner.
/**:
  ros__parameters:
    scenario: two_state  # or your own, as module:function
    beta: auto
    horizon: auto
    steps: 1000
    rate: 0.0
    timeout: 10.0  # the simulator waits too, so the run is repeatable
