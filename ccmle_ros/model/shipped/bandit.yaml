# The state is the last prize, which is its reward.
states: [won0, won1, won2, won3, won4, won5]
actions: [arm1, arm2, arm3, arm4, arm5]
transitions:
  - &arm1 {state: won0, action: arm1, to: {won1: 1}}
  - {<<: *arm1, state: won1, reward: 1}
  - {<<: *arm1, state: won2, reward: 2}
  - {<<: *arm1, state: won3, reward: 3}
  - {<<: *arm1, state: won4, reward: 4}
  - {<<: *arm1, state: won5, reward: 5}
  - &arm2 {state: won0, action: arm2, shares: arm2, to: [won2, won0], outcomes: [win, lose]}
  - {<<: *arm2, state: won1, reward: 1}
  - {<<: *arm2, state: won2, reward: 2}
  - {<<: *arm2, state: won3, reward: 3}
  - {<<: *arm2, state: won4, reward: 4}
  - {<<: *arm2, state: won5, reward: 5}
  - &arm3 {state: won0, action: arm3, shares: arm3, to: [won3, won0], outcomes: [win, lose]}
  - {<<: *arm3, state: won1, reward: 1}
  - {<<: *arm3, state: won2, reward: 2}
  - {<<: *arm3, state: won3, reward: 3}
  - {<<: *arm3, state: won4, reward: 4}
  - {<<: *arm3, state: won5, reward: 5}
  - &arm4 {state: won0, action: arm4, shares: arm4, to: [won4, won0], outcomes: [win, lose]}
  - {<<: *arm4, state: won1, reward: 1}
  - {<<: *arm4, state: won2, reward: 2}
  - {<<: *arm4, state: won3, reward: 3}
  - {<<: *arm4, state: won4, reward: 4}
  - {<<: *arm4, state: won5, reward: 5}
  - &arm5 {state: won0, action: arm5, shares: arm5, to: [won5, won0], outcomes: [win, lose]}
  - {<<: *arm5, state: won1, reward: 1}
  - {<<: *arm5, state: won2, reward: 2}
  - {<<: *arm5, state: won3, reward: 3}
  - {<<: *arm5, state: won4, reward: 4}
  - {<<: *arm5, state: won5, reward: 5}
