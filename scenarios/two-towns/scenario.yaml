# Cheap power in the desert reaches the city through one line, which is often full. The steam unit's headroom is
# then free but cannot be delivered: `legacy` buys it as FRU, and `nodal` does not.
format_version: 1
description: Two buses and one full line
timezone: America/Los_Angeles

series:
  weather:
    generate:
      start: 2024-01-01
      days: 366
      seed: 7
      columns:
        load: {profile: [400, 370, 420, 480, 500, 520, 580, 490], noise: 25, fade_minutes: 240}
        wind: {profile: [90, 80, 60, 80], noise: 20, fade_minutes: 240, max_mw: 160}

baas:
  west: {demand: weather/load}
buses:
  desert: {baa: west}
  city: {baa: west, load_share: 1}
branches:
  corridor: {from_bus: desert, to_bus: city, x: 0.1, limit: 260}
reserve_regions:
  system: {baas: [west], reg_up: 10, reg_down: 10, spin: 15}

resources:
  wind: {kind: wind, bus: desert, max_mw: 160, forecast: weather/wind, bid: -10, category: Wind}
  steam:
    {bus: desert, min_mw: 60, max_mw: 450, bid: 20, min_load_cost: 1400, ramp: 10, category: Coal}
  combined-cycle:
    bus: city
    category: Gas CC
    min_mw: 60
    max_mw: 270
    bid: [[180, 34], [270, 40]]
    min_load_cost: 2400
    ramp: 6
    reserve_bids:
      reg_up: {mw: 20, price: 5}
      reg_down: {mw: 20, price: 4}
      spin: {mw: 30, price: 2}
  peaker:
    bus: city
    category: Gas CT
    online: free
    min_mw: 20
    max_mw: 180
    bid: 55
    min_load_cost: 1300
    ramp: 8
    startup_cost: 400
    startup_minutes: 15
    min_up_minutes: 60
    min_down_minutes: 60
    reserve_bids:
      spin: {mw: 30, price: 3}
