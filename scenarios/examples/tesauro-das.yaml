# The market of Tesauro and Das, "High-performance bidding agents for the continuous double auction" (2001).
# Rows that name the same draw get the same numbers, so each red trader has a blue twin.
version: 1
name: tesauro-das
description: Two balanced groups of traders, with ten units each, in a double auction
network:
  links:
    - {id: red-s, from: A, to: B, capacity: 10, costs: {uniform: [100, 200], draw: s}, count: 5}
    - {id: blue-s, from: A, to: B, capacity: 10, costs: {uniform: [100, 200], draw: s}, count: 5}
traffic:
  buyers:
    - {name: red-b, from: A, to: B, quantity: 10, values: {uniform: [100, 200], draw: b}, count: 5}
    - {name: blue-b, from: A, to: B, quantity: 10, values: {uniform: [100, 200], draw: b}, count: 5}
market:
  mechanism: double-auction
  params: {duration: 300, wake: 4, improve: true}
  sessions: 5
  resale: false
  ceiling: 400
agents:
  - {name: red, agent: [red-s, red-b], strategy: zip}
  - {name: blue, agent: [blue-s, blue-b], strategy: gd}
