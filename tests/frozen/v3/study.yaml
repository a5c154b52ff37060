scenario: plan.yaml
vary: {market.params.pricing: [uniform, bid]}
replications: 2
