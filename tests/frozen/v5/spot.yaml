network:
  links:
    - {from: A, to: B, capacity: 3}
    - {from: B, to: C, capacity: 3}
classes: [{name: call, call_value: {exponential: 1}}]
traffic:
  all_pairs: {load: 2}
market:
  shocks: [{at: 2, shift: 0.2}]
agents: [{link: B-C, strategy: linear, params: {intercept: 0.3}}]
live: {policy: spot, duration: 4, warmup: 1, sample: 1, interval: 1, log_calls: true}
