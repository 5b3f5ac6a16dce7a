# What each kind of velocity command really does. The state is the last motion.
states: &motions [stop, forward, back, left, right]
actions: *motions
transitions:
  - {state: stop, action: stop, shares: stop, to: *motions}
  - {state: forward, action: stop, shares: stop, to: *motions}
  - {state: back, action: stop, shares: stop, to: *motions}
  - {state: left, action: stop, shares: stop, to: *motions}
  - {state: right, action: stop, shares: stop, to: *motions}
  - {state: stop, action: forward, shares: forward, to: *motions}
  - {state: forward, action: forward, shares: forward, to: *motions}
  - {state: back, action: forward, shares: forward, to: *motions}
  - {state: left, action: forward, shares: forward, to: *motions}
  - {state: right, action: forward, shares: forward, to: *motions}
  - {state: stop, action: back, shares: back, to: *motions}
  - {state: forward, action: back, shares: back, to: *motions}
  - {state: back, action: back, shares: back, to: *motions}
  - {state: left, action: back, shares: back, to: *motions}
  - {state: right, action: back, shares: back, to: *motions}
  - {state: stop, action: left, shares: left, to: *motions}
  - {state: forward, action: left, shares: left, to: *motions}
  - {state: back, action: left, shares: left, to: *motions}
  - {state: left, action: left, shares: left, to: *motions}
  - {state: right, action: left, shares: left, to: *motions}
  - {state: stop, action: right, shares: right, to: *motions}
  - {state: forward, action: right, shares: right, to: *motions}
  - {state: back, action: right, shares: right, to: *motions}
  - {state: left, action: right, shares: right, to: *motions}
  - {state: right, action: right, shares: right, to: *motions}
