# A Western-style market on the RTS-GMLC network (data: DOE/NREL/ALLIANCE). Area 1 is the host and buys its reserves.
# Areas 2 and 3 take part in the imbalance market and carry their own. All that follows is made up for this project.
format_version: 1
description: RTS-GMLC with interties, a battery fleet, pumped hydro and a multi-stage plant
extend: ../rts-gmlc
frp: {split: source}

series:
  hourly:
    generate:
      start: 2020-01-01
      days: 366
      columns:
        import_price: {profile: [19, 18, 24, 15, 12, 20, 38, 28]}
        export_price: {profile: [14, 13, 17, 8, 6, 14, 26, 20]}
        import_limit: {profile: [330, 330, 330, 280, 250, 280, 330, 330]}
        contract: {profile: [40, 40, 60, 100, 100, 80, 40, 40]}

baas:
  1: {net_transfer_min: -900, net_transfer_max: 700}
buses:
  101: {lap: south}
  102: {lap: south}
  103: {lap: south}
  104: {lap: south}
  105: {lap: south}
  106: {lap: south}
  107: {lap: south}
  108: {lap: south}
  109: {lap: south}
  110: {lap: south}

transfers:
  1-2: {min_mw: -500, max_mw: 500}
  1-2-static: {kind: static, from_baa: 1, to_baa: 2, min_mw: -250, max_mw: 250}
  1-3: {min_mw: -100, max_mw: 100, intertie: east}
  1-3-static: {kind: static, from_baa: 1, to_baa: 3, min_mw: -250, max_mw: 250, intertie: east}
  3-1-contract: {kind: base, from_baa: 3, to_baa: 1, schedule: hourly/contract}

intertie_limits:
  north-ITC:
    {resources: [north-import, north-dynamic, north-export], import_limit: hourly/import_limit, export_limit: 150}
  east-ISL:
    resources: [east-import]
    transfers: {1-3: -1, 1-3-static: -1, 3-1-contract: 1}
    import_limit: 420
    export_limit: 300

flowgates:
  path-1-2: {branches: {AB1: 1, AB2: 1, AB3: 1}, min_mw: -800, max_mw: 800}
nomograms:
  wind-outlet: {branches: {C6: 1}, resources: {303_WIND_1: 0.1}, max_mw: 220}
contingencies:
  AB2: {branches: [AB2]}
  CA-1: {branches: [CA-1]}
  A25-1: {branches: [A25-1]}

reserve_regions:
  area-2: null
  area-3: null
  # Nested in the host, whose own requirements are those of RTS-GMLC.
  south: {buses: [101, 102, 103, 104, 105, 106, 107, 108, 109, 110], spin: 10, non_spin: 15}

resource_rules:
  - where: {baa: [2, 3], category: [Coal, Gas CC, Gas CT, Oil CT, Oil ST]}
    set: {reserve_bids: null}
  # Each other area carries its reserves on units that it keeps online.
  - where: {name: [223_STEAM_1, 216_STEAM_1, 316_STEAM_1]}
    set: {online: true, reserves: {reg_up: 10, reg_down: 10, spin: 15}}
  - where: {name: 313_STORAGE_1}
    set: {reserve_bids: null, reserves: {reg_up: 10, reg_down: 10}}

resources:
  118_CC_1:
    min_mw: 85
    min_load_cost: 0
    startup_cost: 14000
    colder_starts: null
    configurations:
      - {name: 1x1, min_mw: 85, max_mw: 178, min_load_cost: 2500, min_up_minutes: 120}
      - {name: 2x1, min_mw: 170, max_mw: 355, min_load_cost: 4800, min_up_minutes: 240}
    transitions:
      - {from_configuration: 1x1, to_configuration: 2x1, cost: 9000, minutes: 60}
      - {from_configuration: 2x1, to_configuration: 1x1, minutes: 30}
  123_STEAM_3: {ramp: [[210, 2.5], [350, 4]], regulating_min: 160, regulating_max: 335}
  107_CC_1: {economic_max: 340}
  121_NUCLEAR_1: {self_schedule: 400}

  aero-turbine:
    {bus: 107, category: Gas CT, online: free, min_mw: 10, max_mw: 45, bid: 62, min_load_cost: 900, ramp: 10,
     startup_cost: 300, startup_minutes: 4, min_up_minutes: 30, min_down_minutes: 15, min_mvar: -10, max_mvar: 20,
     reserve_bids: {non_spin: {mw: 45, price: 0.4}}}
  battery-south: &battery
    kind: storage
    bus: 108
    category: Storage
    min_mw: -60
    max_mw: 60
    bid: [[0, 0], [60, 4]]
    efficiency: 0.86
    min_soc: 12
    max_soc: 240
    reserve_bids: {reg_up: {mw: 20, price: 4}, reg_down: {mw: 20, price: 3}, spin: {mw: 30, price: 1.5}}
  battery-centre: {<<: *battery, bus: 114}
  battery-north: {<<: *battery, bus: 119}
  pumped-hydro:
    {kind: pumped_hydro, bus: 122, category: Pumped hydro, online: free, pumping: free, min_mw: 30, max_mw: 120, bid: 2,
     ramp: 12, pump_mw: 100, efficiency: 0.75, startup_cost: 150, daily_min_energy: -150, daily_max_energy: 0,
     reserve_bids: {spin: {mw: 40, price: 1}}}
  flexible-load: {kind: demand, bus: 115, category: Demand, min_mw: -50, max_mw: 0, bid: [[-25, 45], [0, 120]], ramp: 5}

  north-import: {kind: intertie, bus: 121, category: Intertie, max_mw: 250, bid: hourly/import_price, ramp: 10}
  north-export:
    {kind: intertie, bus: 121, category: Intertie, min_mw: -150, max_mw: 0, bid: hourly/export_price, ramp: 10}
  north-dynamic:
    {kind: intertie, bus: 121, category: Intertie, max_mw: 120, bid: 1.2 * hourly/import_price, ramp: 6, flex: true}
  east-import: {kind: intertie, bus: 123, category: Intertie, max_mw: 100, bid: 1.1 * hourly/import_price, ramp: 10}
