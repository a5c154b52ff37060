network:
  links:
    - {id: A-B, from: A, to: B, costs: [100, 120, 150]}
    - {id: t, from: A, to: B, capacity: 2, costs: {uniform: [100, 200], draw: x}, count: 2}
    - {id: twin, from: A, to: B, capacity: 2, costs: {uniform: [100, 200], draw: x}}
traffic:
  buyers:
    - {name: b, from: A, to: B, quantity: 2, values: {uniform: [100, 200]}, count: 3}
market:
  mechanism: double-auction
  params: {duration: 12, improve: true, latency: {t: 0.2}}
  sessions: 3
  resale: false
  ceiling: 400
  redraw: true
  shocks: [{session: 2, role: lsp, shift: 50}]
  log_quotes: true
agents:
  - {name: snipers, agent: b1, strategy: kaplan}
  - {name: learners, strategy: gd}
