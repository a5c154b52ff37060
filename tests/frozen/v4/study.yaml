scenario: lab.yaml
vary: {agents.1.strategy: [gd, zip]}
replications: 2
