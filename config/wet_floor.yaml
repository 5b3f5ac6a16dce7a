# A robot shuttles between two stations. An aisle gets wet, and it goes round.
/**:
  ros__parameters:
    model: commands
    mode: commands
    steps: 40
    rate: 300.0  # thirty times real time
    reliable: true  # so that no pose is lost
