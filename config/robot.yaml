# Watch the skills, the wheels and the floor of any robot, on one page.
/**:
  ros__parameters:
    source: tf
    optional: true  # an arm has no wheels, and that is no fault
