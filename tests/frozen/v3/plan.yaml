network:
  links:
    - {from: A, to: B, capacity: 6, cost: 1}
    - {from: B, to: C, capacity: 4}
traffic:
  buyers:
    - {name: holder, from: A, to: B, values: [9, 3, 2, 0.5]}
    - {name: twin, from: A, to: C, value: 6, quantity: 2, count: 2}
market:
  mechanism: clearing
  params: {pricing: bid}
  sessions: 2
  start: [{from: A, to: B, class: holder, links: [A-B], bandwidth: 4}]
agents: [{link: A-B, strategy: hoarder}]
