# One week of RTS-GMLC in each season, under both designs.
base: rts-gmlc.yaml
grid:
  frp.method: [legacy, nodal]
  start: [2020-02-24, 2020-04-20, 2020-07-10, 2020-10-19]
  days: [7]
cluster: {kind: local, workers: 2}
