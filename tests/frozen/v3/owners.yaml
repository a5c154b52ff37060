network:
  links: [{from: A, to: B, capacity: 3}]
traffic:
  buyers:
    - {name: member, from: A, to: B, values: [100, 90], count: 2}
    - {name: other, from: A, to: B, value: 10}
owners: [{name: club, class: member, budget: 250}]
market: {mechanism: vcg, log_quotes: true}
