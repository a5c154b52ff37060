# A call is worth from 0 to 1. A carrier adds its markup, the intercept, to what each of its links expects to
# lose by selling a unit. The owners are made up. Capacities and loads are a third of polska's, to save time.
version: 1
description: Three carriers own polska's links and choose markups, on the spot market
scenario: polska
set:
  network.default_capacity: 65
  traffic.scale: 0.0433
  classes: [{name: call, call_value: {uniform: [0, 1]}}]
  live: {policy: spot, duration: 110}
  owners:
    - {name: north, role: link, node: [Kolobrzeg, Szczecin, Gdansk]}
    - {name: centre, role: link, node: [Warsaw, Bydgoszcz]}
    - {name: south, role: link}
players:
  - name: north
    owner: north
    strategy: linear
    vary: &markups {intercept: [0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35]}
  - {name: centre, owner: centre, strategy: linear, vary: *markups}
  - {name: south, owner: south, strategy: linear, vary: *markups}
replications: 4
