version: 1
name: tournament
description: Tesauro and Das's contest of zic, kaplan, zip and gd, each against each
scenario: tesauro-das
vary:
  agents.0.strategy: [zic, kaplan, zip, gd]
  agents.1.strategy: [zic, kaplan, zip, gd]
replications: 100
