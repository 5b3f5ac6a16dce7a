# Anything that drifts under GPS. The state is the last move, and one row serves all four.
states: &moves [north, east, south, west]
actions: [drift]
transitions:
  - {state: north, action: drift, shares: wind, to: *moves}
  - {state: east, action: drift, shares: wind, to: *moves}
  - {state: south, action: drift, shares: wind, to: *moves}
  - {state: west, action: drift, shares: wind, to: *moves}
