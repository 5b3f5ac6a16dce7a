# A balloon learns the wind in each layer, and chooses among them to stay near a station.
/**:
  ros__parameters:
    station: [48.23, 16.35]
    layers: [14000.0, 16000.0, 18000.0, 20000.0, 22000.0, 24000.0, 26000.0]
    steps: 576  # two days
    rate: 12.0  # an hour each second
    reliable: true  # so that no fix is lost
    timeout: 10.0  # and each is answered on all that came before
