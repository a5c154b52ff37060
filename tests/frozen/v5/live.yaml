network:
  links:
    - {from: A, to: B, capacity: 6, cost: 0.1}
    - {from: B, to: C, capacity: 6}
classes:
  - {name: call, call_value: {uniform: [0, 2]}}
  - {name: flow, valuation: fixed, revenue: 0.7}
traffic:
  demands:
    - {from: A, to: C, class: call, load: 3}
    - {from: A, to: B, class: flow, load: 2}
  buyers: [{name: b, from: B, to: C, values: [1.5, 0.6]}]
market:
  mechanism: clearing
  shocks: [{at: 1.2, role: link, shift: 0.3}, {at: 3, role: lsp, scale: 0.8}]
agents: [{link: A-B, strategy: bandit}]
live:
  policy: periodic
  duration: 4
  warmup: 1
  sample: 1
  interval: 1
  log_calls: true
  events: [{at: 2.5, until: 2.8, fail: B-C}, {at: 1.5, scale: 0.5}]
