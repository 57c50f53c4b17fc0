# Three areas on a ring with a chord. Every kind of resource, limit and transfer takes part.
timezone: America/Los_Angeles
shared_ramping: {regulation: 1, spin: 0.5, non_spin: 0.2, flex: 1}
series:
  weather:
    generate:
      start: 2024-05-25
      days: 14
      seed: 3
      columns:
        north: {profile: [300, 220, 300, 340, 360, 380, 400, 520], noise: 20, fade_minutes: 60}
        south: {profile: [210, 150, 200, 200, 200, 200, 200, 180], noise: 12, fade_minutes: 60}
        east: {profile: [100, 120, 100, 100, 100, 100, 100, 90], noise: 8, fade_minutes: 60}
        wind: {profile: [90, 110, 60, 60, 60, 60, 60, 50], noise: 20, fade_minutes: 60, max_mw: 150}
        sun: {profile: [20, 20], noise: 5, fade_minutes: 60, max_mw: 40}
baas:
  north: {demand: weather/north}
  south: {demand: weather/south, net_transfer_min: -60, net_transfer_max: 70}
  east: {demand: weather/east}
buses:
  n1: {baa: north, load_share: 2, mvar_per_mw: 0.2}
  n2: {baa: north, load_share: 1, lap: coast, shunt_mw: 2, shunt_mvar: 10}
  s1: {baa: south, load_share: 1, fixed_mvar: 15}
  s2: {baa: south, voltage: 1.02}
  e1: {baa: east, load_share: 1, condenser: {min_mvar: -5, max_mvar: 5}}
  e2: {baa: east, load_share: 0.1}
branches:
  a: {from_bus: n1, to_bus: n2, x: 0.06, r: 0.006, b: 0.02, limit: 150, emergency_limit: 170}
  b: {from_bus: n2, to_bus: s1, x: 0.1, r: 0.01, limit: 120, emergency_limit: 140, tap: 1.03}
  c: {from_bus: s1, to_bus: s2, x: 0.05, r: 0.005, limit: 150, emergency_limit: 200}
  d: {from_bus: s2, to_bus: e1, x: 0.08, r: 0.008, limit: 120, emergency_limit: 150, shift_degrees: 2}
  e: {from_bus: e1, to_bus: n1, x: 0.1, r: 0.01, limit: 120, emergency_limit: 150}
  f: {from_bus: s2, to_bus: n1, x: 0.12, r: 0.012, limit: 70, emergency_limit: 85}
  spur: {from_bus: e1, to_bus: e2, x: 0.1, limit: 9}
dc_lines:
  link: {from_bus: s2, to_bus: n2, min_mw: -10, max_mw: 10}
flowgates:
  gate: {branches: {e: 1, f: 1}, min_mw: -100, max_mw: 110}
nomograms:
  stability: {branches: {f: 0.5}, resources: {coal: 1}, max_mw: 190}
contingencies:
  a out: {branches: [a]}
  e out: {branches: [e]}
transfers:
  base: {kind: base, from_baa: south, to_baa: east, schedule: 10}
  static: {kind: static, from_baa: south, to_baa: north, min_mw: -20, max_mw: 20, intertie: tie}
  waiting: {kind: dynamic, from_baa: south, to_baa: north, min_mw: -50, max_mw: 50, intertie: tie}
  dynamic: {kind: dynamic, from_baa: east, to_baa: north, min_mw: -40, max_mw: 40}
intertie_limits:
  border: {resources: [import], transfers: {dynamic: 1}, import_limit: 45, export_limit: 45}
reserve_regions:
  host: {baas: [north], reg_up: 8, reg_down: 8, spin: 12, non_spin: 15}
  inner: {buses: [n2], spin: 4}
resources:
  plant:
    bus: n1
    online: free
    max_mw: 260
    bid: [[150, 28], [260, 33]]
    ramp: 4
    startup_minutes: 120
    min_up_minutes: 240
    min_mvar: -80
    max_mvar: 120
    configurations:
      - {name: one, min_mw: 50, max_mw: 130, min_load_cost: 1300, min_up_minutes: 60}
      - {name: two, min_mw: 150, max_mw: 260, min_load_cost: 4600, min_up_minutes: 60}
    transitions:
      - {from_configuration: one, to_configuration: two, cost: 100, minutes: 30}
      - {from_configuration: two, to_configuration: one, cost: 20, minutes: 30}
    reserve_bids: {reg_up: {mw: 10, price: 6}, reg_down: {mw: 10, price: 3}, spin: {mw: 15, price: 2}}
  peaker:
    {bus: n2, online: free, min_mw: 15, max_mw: 90, bid: 60, min_load_cost: 1000, startup_cost: 100, ramp: 5,
     startup_minutes: 10, min_up_minutes: 30, min_down_minutes: 45, reserve_bids: {non_spin: {mw: 15, price: 1}}}
  engine:
    {bus: n1, online: free, min_mw: 5, max_mw: 40, bid: 45, min_load_cost: 300, startup_cost: 30, ramp: 4,
     startup_minutes: 3, min_up_minutes: 30, min_down_minutes: 30}
  battery:
    {kind: storage, bus: n2, min_mw: -25, max_mw: 25, min_soc: 4, max_soc: 50, efficiency: 0.85, bid: [[0, 24], [25, 36]],
     reserve_bids: {spin: {mw: 8, price: 1}, reg_up: {mw: 5, price: 2}}, min_mvar: -15, max_mvar: 15}
  hydro: {bus: n2, max_mw: 80, bid: 5, daily_max_energy: 1200, ramp: 10}
  import: {kind: intertie, bus: n1, min_mw: -30, max_mw: 60, bid: 30, flex: true}
  coal:
    {bus: s2, min_mw: 50, max_mw: 240, economic_max: 225, regulating_min: 60, regulating_max: 230, bid: 18,
     ramp: [[120, 1], [240, 2.5]], ramp_down: [[140, 1.5], [240, 3]], reserves: {reg_up: 3, reg_down: 3},
     min_mvar: -100, max_mvar: 100}
  wind: {kind: wind, bus: s1, max_mw: 150, forecast: weather/wind, bid: -10}
  pump:
    {kind: pumped_hydro, bus: s1, min_mw: 5, max_mw: 40, bid: 42, pump_mw: 20, pump_value: 450, efficiency: 0.75,
     online: free, pumping: free, daily_min_energy: -400, daily_max_energy: 200}
  gas: {bus: e1, min_mw: 20, max_mw: 160, bid: 38, min_load_cost: 700, ramp: 3, min_mvar: -40, max_mvar: 40}
  cogen: {bus: e1, max_mw: 20, self_schedule: 12}
  roofs: {kind: solar, bus: e1, max_mw: 40, forecast: weather/sun, must_take: true}
  smelter: {kind: demand, bus: s1, min_mw: -20, max_mw: 0, bid: 40}
