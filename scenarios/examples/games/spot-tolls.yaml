# Double marginalisation, with blocking. In the exact equilibrium each link asks 0.354.
version: 1
description: Two links in series set their tolls for calls that have private values
scenario:
  network:
    links:
      - {from: A, to: B, capacity: 10}
      - {from: B, to: C, capacity: 10}
  classes:
    - {name: call, call_value: {uniform: [0, 1]}}
  traffic:
    demands:
      - {from: A, to: C, load: 20}
  live: {policy: spot, duration: 2000}
players:
  - name: carrier
    role: link
    strategy: linear
    params: {slope: 0}
    vary: {intercept: [0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5]}
replications: 4
