states: [s1, s2]
actions: [blue, red, black]
transitions:
  - {state: s1, action: blue, reward: 1, to: {s1: 1.0}}
  - {state: s1, action: red, reward: 0, to: [s1, s2]}
  - {state: s2, action: black, reward: 3, to: {s1: 1.0}}
