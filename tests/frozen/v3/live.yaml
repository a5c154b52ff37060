network:
  links:
    - {from: A, to: B, capacity: 5}
    - {from: B, to: C, capacity: 5}
traffic:
  all_pairs: {load: 2}
market: {mechanism: clearing, params: {rounds: true}}
agents: [{link: B-C, strategy: hoarder}]
owners: [{name: club, role: lsp, node: C, budget: 1.5}]
live:
  policy: periodic
  duration: 4
  warmup: 1
  sample: 1
  interval: 1
  log_calls: true
  events: [{at: 1.5, until: 2.5, fail: B-C}, {at: 3, scale: 3, to: B}]
