# Every day of RTS-GMLC that the data allows. Each member warms up on the last day of the one before.
base: rts-gmlc.yaml
set: {warm_up_hours: 24, frp.tie_break: pro_rata}
members:
  - {start: 2020-02-12, days: 30}
  - {start: 2020-03-12, days: 32}
  - {start: 2020-04-12, days: 31}
  - {start: 2020-05-12, days: 32}
  - {start: 2020-06-12, days: 31}
  - {start: 2020-07-12, days: 32}
  - {start: 2020-08-12, days: 32}
  - {start: 2020-09-12, days: 31}
  - {start: 2020-10-12, days: 32}
  - {start: 2020-11-12, days: 31}
  - {start: 2020-12-12, days: 19}
