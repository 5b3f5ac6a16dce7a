states: [s1, s2]
actions: [wait]
transitions:
  - {state: s1, action: wait, shares: coin, to: [s1, s2], outcomes: [stay, switch]}
  - {state: s2, action: wait, shares: coin, to: [s2, s1]}
