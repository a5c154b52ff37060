# The occupancy is a birth-death chain, so the answer is known: the link earns 4.218 for a unit of time,
# and the calls that it carries are worth 5.624.
version: 1
name: monopoly
description: One link asks a fixed price of calls that have private values
seed: 1

network:
  links:
    - {id: L, from: A, to: B, capacity: 10}

classes:
  - {name: call, call_value: {uniform: [0, 1]}}

traffic:
  demands:
    - {from: A, to: B, load: 20}

agents:
  - {role: link, strategy: linear, params: {slope: 0, intercept: 0.6}}

live:
  policy: spot
  duration: 10000
