# Learn which way anything with a GPS receiver is drifting.
/**:
  ros__parameters:
    model: balloon
    epsilon: auto
    cell_size: 50.0  # metres; use a few times your receiver's noise
