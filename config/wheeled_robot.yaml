# Learn what each kind of velocity command really does.
/**:
  ros__parameters:
    model: commands
    mode: commands
    epsilon: auto
