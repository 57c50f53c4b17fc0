# The paper's claim on RTS-GMLC: does the nodal design strand less ramp than the legacy one, and at what cost?
base: rts-gmlc.yaml
members:
  - {frp.method: legacy}
  - {frp.method: nodal, frp.split: demand}
  - {frp.method: nodal, frp.split: source}
grid:
  requirements.percentile: [97.5, 95, 90]
# A week in each season: from 17 February, 11 May, 3 August and 26 October. The first has 40 days of history
# behind it, and none holds the days of March whose wind and sun repeat February's.
periods: {start: 2020-02-17, days: 7, count: 4, every_days: 84}
