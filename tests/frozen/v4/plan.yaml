network:
  links:
    - {from: A, to: B, costs: [0.1, 0.1, 0.2, 0.4, 0.8]}
    - {from: B, to: C, capacity: 4}
traffic:
  all_pairs: {load: 2}
market:
  mechanism: clearing
  sessions: 2
  shocks: [{session: 2, from: A, role: lsp, scale: 2}]
owners: [{name: carrier, role: link}]
