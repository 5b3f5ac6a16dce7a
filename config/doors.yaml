# A courier learns the hours of four doors, over three weeks.
/**:
  ros__parameters:
    model: doors
    beta: auto
    horizon: auto
    steps: 1008
    rate: 30.0
    timeout: 10.0  # the courier waits too
