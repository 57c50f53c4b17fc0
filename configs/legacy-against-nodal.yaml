# A week of RTS-GMLC in each month that the data allows: the 16th to the 22nd, after a day of warm-up.
base: rts-gmlc.yaml
set: {days: 8, warm_up_hours: 24}
members:
  - {frp.method: legacy, frp.tie_break: pro_rata}
  - {frp.method: nodal, frp.tie_break: pro_rata}
  - {frp.method: legacy, frp.tie_break: most_deliverable}
  - {frp.method: legacy, frp.tie_break: least_deliverable}
grid:
  start: [2020-02-15, 2020-03-15, 2020-04-15, 2020-05-15, 2020-06-15, 2020-07-15, 2020-08-15, 2020-09-15, 2020-10-15,
          2020-11-15, 2020-12-15]
placebos: 3
