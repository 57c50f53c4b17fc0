base: ../configs/western.yaml
grid:
  start: [2020-02-24, 2020-04-20, 2020-07-10, 2020-10-19]
  days: [7]
cluster: {kind: local, workers: 2}
