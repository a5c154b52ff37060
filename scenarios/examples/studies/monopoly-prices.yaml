version: 1
name: monopoly-prices
description: What one link earns, and what its calls are worth, at each fixed price
scenario: monopoly
set:
  live.duration: 2000
vary:
  agents.0.params.intercept: [0, 0.2, 0.4, 0.5, 0.6, 0.7, 0.8]
replications: 10
