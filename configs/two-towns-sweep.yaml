# Legacy against nodal, on three evenings when the line is full.
base: two-towns.yaml
set: {hours: 3}
grid:
  frp.method: [legacy, nodal]
  start: [2024-06-03 17:00, 2024-06-10 17:00, 2024-06-17 17:00]
cluster: {kind: local, workers: 2}
