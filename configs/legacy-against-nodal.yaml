# A week of RTS-GMLC in each month that the data allows, after a day of warm-up.
base: rts-gmlc.yaml
set: {days: 8, warm_up_hours: 24}
members:
  - {frp.method: legacy, frp.tie_break: pro_rata}
  - {frp.method: nodal, frp.tie_break: pro_rata}
  - {frp.method: legacy, frp.tie_break: most_deliverable}
  - {frp.method: legacy, frp.tie_break: least_deliverable}
grid:
  start: [2020-02-12, 2020-03-12, 2020-04-12, 2020-05-12, 2020-06-12, 2020-07-12, 2020-08-12, 2020-09-12, 2020-10-12,
          2020-11-12, 2020-12-12]
placebos: 2
