scenario: spot.yaml
vary: {agents.0.params.intercept: [0.2, 0.6]}
replications: 2
