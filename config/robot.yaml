# Watch the skills, the wheels and the floor of any robot, on one page.
/**:
  ros__parameters:
    model: commands
    mode: commands
    epsilon: auto
