# The meaning of every key, by the class that declares it, as `unit | meaning`. The JSON Schema and docs/reference are
# both made from this file.

Config:
  format_version: The version of this file's format.
  extend: Another config that this one starts from. Mappings merge, and null removes a key.
  scenario: The scenario's folder or file, relative to this file.
  overrides: Scenario keys to lay over the scenario. File names in them are relative to the scenario's folder.
  start: The date or hour at which the study starts, in the scenario's time zone unless it has an offset.
  days: days | The length of the study.
  hours: hours | The length of the study, in place of `days`.
  seed: Seeds sampled forecasts, drawn outages and the deployment test.
  frp: The flexible ramp design.
  network: The network model.
  forecast: What each run expects of load, wind and solar.
  requirements: How FRU and FRD requirements and their demand curves are set.
  sufficiency: The hourly test that decides which areas share their ramp.
  outages: Outages and derates, which no run knows of in advance.
  deployment_test: Whether the awards could have been delivered.
  day_ahead: The day-ahead market.
  fmm: The fifteen-minute market.
  rtd: Real-time dispatch.
  settlement: Who pays whom.
  results: What is stored.
FrpSettings:
  method: With deployment scenarios (`nodal`), by area alone (`legacy`), or no flexible ramp. If absent, the scenario's.
  split: How the passing group's requirement is split among its areas. If absent, the scenario's.
NetworkSettings:
  model: Lossless shift factors (`dc`), or iteration with an AC power flow (`ac`).
  tolerance: How closely an AC run must predict the flow on a nearly full branch, as a share of its rating.
  iterations: The most times that an AC run is cleared.
ForecastSettings:
  model: The day-ahead shape plus the last observed deviation, the truth, seeded revisions, or your own table.
  bias_days: days | How far back `persistence` looks to correct the day-ahead forecast's bias by time of day.
  fade_minutes: How quickly `persistence` forgets the last deviation.
  spread: The size of a `sampled` forecast's error, as [lead in minutes, standard deviation] points.
  correlation: The correlation of `sampled` errors between the sites of one source.
  table: A file of forecasts with the columns `issued` and `time`, and one for each area, wind or solar resource.
FadeMinutes:
  load: minutes | The time constant for load.
  wind: minutes | The time constant for wind.
  solar: minutes | The time constant for solar.
Spread:
  load: As a share of the load.
  wind: As a share of the resource's capacity.
  solar: As a share of the output.
Correlation:
  load: Between areas' loads.
  wind: Between wind resources.
  solar: Between solar resources.
RequirementSettings:
  method: Percentiles of past errors by hour of the day, quantile regression on the forecasts, or given numbers.
  percentile: percent | Of the error, upward. Downward is its mirror.
  history_days: days | How many days of errors set a requirement. The series must reach back this far.
  curve_steps: The steps of a demand curve.
  up_price_cap: $/MWh | The most that FRU is worth.
  down_price_cap: $/MWh | The most that FRD is worth.
  fixed: The requirements of the method `fixed`.
FixedRequirements:
  fmm: In FMM.
  rtd: In RTD.
FixedRequirement:
  baas: Each area's own requirement. The keys beside this one are for all areas together.
UpAndDown:
  up: MW | FRU, as a number or a series.
  down: MW | FRD, as a number or a series.
SufficiencySettings:
  test: If false, every area passes but for the listed `failures`.
  failures: Periods in which an area is made to fail.
Period:
  start: When it begins, on a 5-minute boundary.
  hours: hours | How long it lasts.
Failure:
  baa: The area.
  direction: The test that it fails.
OutageSettings:
  draw: Whether to draw outages from each resource's and branch's `outages_per_year` and `repair_hours`.
  events: Outages and derates at given times.
OutageEvent:
  resource: The resource that it strikes. Give this or `branch`.
  branch: The branch that it strikes.
  derate_to: MW | What remains of the maximum or the limit. If absent, the outage is whole.
DeploymentSettings:
  samples: Errors drawn for each tested interval, besides the one that really followed.
  errors: Whether they are resampled from like hours of the data, or drawn from a fitted distribution.
  pool_days: days | How much of the data the errors come from.
DayAheadSettings:
  transfers: Whether each area commits for its own demand and base transfers, or all are cleared together.
  schedules: A file of your own hourly schedules, with a time column and one of MW for each resource that has one.
  starts_at: The local time of the run, on the day before.
  publishes_at: The local time at which other runs see it.
  lookahead_hours: hours | How far beyond its day it looks.
  longest_notice_hours: hours | The most start-up time that the day-ahead market holds a unit to.
  gap: The relative gap at which the search for a commitment stops.
  nodes: The most branch-and-bound nodes, if diving leaves a larger gap. Any at all cost minutes a day on RTS-GMLC.
RtdSettings:
  intervals: The length of the horizon.
  starts_before_minutes: minutes | From a run's snapshot to its binding interval.
  publishes_before_minutes: minutes | From its publication to its binding interval.
  gap: The relative gap at which the search for whole values stops.
  nodes: The most branch-and-bound nodes, if diving leaves a larger gap.
FmmSettings:
  short_start_minutes: minutes | FMM commits the units that start within this time.
  short_run_minutes: minutes | Their minimum up time must also be within this.
SettlementSettings:
  rescission: Whether ramp payments are taken back for uninstructed output in the same direction.
  make_whole: Which units are paid each day's shortfall against their bid cost.
  peak_from_hour: hour | The local hour at which the peak pool of award costs begins.
  peak_until_hour: hour | The local hour at which it ends.
  repool_monthly: Whether the daily allocation of award costs is pooled again by month.
  return_accounts_by: Whether the operator's accounts go back to the areas where they arose, or by demand.
ResultSettings:
  leads: How many intervals of each FMM and RTD run are stored.

SweepFile:
  format_version: The version of this file's format.
  base: The config that every member starts from, relative to this file.
  set: Dotted config keys with their values, for every member.
  members: Sets of dotted config keys with their values. Each is run at every point of `grid`.
  grid: Dotted config keys, each with a list of values. Every combination is run.
  periods: Runs every member over several periods.
  cluster: Where the members run.
Periods:
  start: When the first period starts.
  count: How many periods there are.
  days: days | The length of each.
  every_days: days | From one start to the next. If absent, `days`.
Cluster:
  kind: Processes on this machine, a running Dask scheduler, or jobs under Slurm or PBS.
  workers: How many members run at once.
  address: Of the Dask scheduler, such as tcp://head-node:8786.
  memory: For each job.
  walltime: For each job.
  queue: The partition or queue of the jobs.
  account: The account that the jobs are charged to.
  interface: The network interface that the jobs use, such as ib0.

ScenarioFile:
  timezone: The IANA zone of trading days, and of times without an offset.
  series: Groups of time series. A value that varies names one as `group/column`, or as `0.5 * group/column`.
Layering:
  source: Data in another format that this scenario is laid over.
  extend: Another scenario that this one is laid over. Mappings merge, and null removes a key.
  resource_rules: Keys to set on many resources at once, in order.
  encoding: Of tables and series that have no byte-order mark, such as cp1251. If absent, UTF-8 or Windows-1252.
Source:
  format: The format of the data.
  path: Its folder. If absent, the copy of RTS-GMLC that is installed with rtmsim.
Rule:
  where: Resource keys, `name` or `baa`, each with a pattern such as `Gas*` or a list of them. All must match.
  set: The resource keys to set.
SeriesGroup:
  actual: A file of what happened, with a time column and one column for each series.
  day_ahead: A file of what was expected a day ahead, with the same columns.
  generate: Seeded synthetic series, in place of files.
  timezone: Of times without an offset. If absent, the scenario's.
  stamped: Whether a row's time is its interval's start or end.
  date_format: A strptime format such as `%d/%m/%Y %H:%M`, for times that could be read in two ways.
  interpolate: Whether hourly or 15-minute values are joined by straight lines, rather than held.
Generator:
  start: The first day.
  days: days | The length of the series.
  seed: Seeds the noise.
  columns: The series.
Shape:
  profile: MW | Values evenly spaced over the day from midnight. It is also the day-ahead forecast.
  noise: MW | The standard deviation of the truth about the profile.
  fade_minutes: minutes | The time constant of the noise.
  max_mw: MW | The most that the series reaches.

CaseFile:
  market: Sets the length of an interval, 60, 15 or 5 minutes. RTD buys no reserves.
  intervals: The length of the horizon, and of every list of values by interval.
  network: The network model.
  rolling: Whether the rules of a run inside a simulation apply. `rtmsim extract` sets it.

PowerSystem:
  format_version: The version of this file's format.
  description: Free text.
  base_mva: MVA | The base of per-unit values.
  shared_ramping: How much of each award counts against the ramp that energy also uses.
  penalties: What it costs to relax a constraint.
  frp: The flexible ramp product.
  baas: Balancing authority areas.
  buses: The nodes of the network, which must be in one piece.
  branches: Lines and transformers.
  dc_lines: Lossless links whose flow the market chooses.
  flowgates: Limits on weighted sums of branch flows, on the intact network.
  nomograms: Limits on weighted sums of branch flows and resources' output.
  contingencies: Outages after which every branch must stay within its emergency limit. `all` lists each branch alone.
  transfers: Scheduled flows between areas. Areas that have none cannot trade.
  intertie_limits: Scheduling limits on imports, exports and the reserves behind them.
  reserve_regions: Where reserves are required. Regions may overlap.
  resources: Whatever supplies energy or bids to buy it.
SharedRamping:
  regulation: The share of regulation.
  spin: The share of spinning reserve.
  non_spin: The share of non-spinning reserve.
  flex: The share of FRU and FRD.
Penalties:
  undersupply: $/MWh | Of demand not met.
  oversupply: $/MWh | Of supply beyond demand.
  transmission: $/MWh | Of flow beyond a network or intertie limit.
  inherited: $/MWh | Of inherited state that cannot be kept. It counts in the objective and sets no price.
  off_plan: $/MWh | Of ending a horizon below `target_soc` or above `target_energy`.
  scarcity: The price of a reserve shortage, as [up to MW short, $/MWh] steps. The last step's MW is null.
  scheduling: The least penalties of the scheduling pass, which decide what gives way first.
ScarcityCurves:
  reg_up: For regulation up.
  reg_down: For regulation down.
  spin: For regulation up and spin together.
  non_spin: For all upward reserves together.
SchedulingPenalties:
  reserves: $/MWh | For reserve requirements.
  balance: $/MWh | For an area's balance.
  transmission: $/MWh | For network and intertie limits.
Frp:
  method: With deployment scenarios (`nodal`), by area alone (`legacy`), or no flexible ramp.
  split: Whether the passing group's requirement is split among its areas by demand, or by where the uncertainty is.
  up_requirement: MW | FRU for the passing group. A study uses it only with `requirements.method` fixed.
  down_requirement: MW | FRD for the passing group, likewise.
Area:
  demand: MW | The area's load, with its losses.
  passed_up: Whether it passed the upward sufficiency test.
  passed_down: Whether it passed the downward one.
  up_requirement: MW | Its own FRU requirement, for when it has failed and for `legacy`.
  down_requirement: MW | Its own FRD requirement.
  up_curve: $/MWh | The cost of giving up FRU, as a price or as [share of the requirement, price] steps.
  down_curve: $/MWh | The same for FRD.
  allocation: Where its requirement acts in the deployment scenarios. The shares sum to 1; if absent, all is load.
  up_share: Its weight in the group's FRU requirement when `frp.split` is source. If absent, `up_requirement`.
  down_share: The same for FRD.
  net_transfer_min: MW | Its least net export.
  net_transfer_max: MW | Its most net export.
  base_transfer: MW | The net export that bounds it when it has failed. If absent, the net of its base transfers.
Allocation:
  load: The share on its load buses, by their load shares.
  wind: The share on its wind resources, by their `max_mw`.
  solar: The share on its solar resources, by their `max_mw`.
Bus:
  baa: Its area.
  load_share: Its weight in the area's load.
  lap: Its load aggregation point. If absent, its area.
  latitude: degrees | For the report's map.
  longitude: degrees | For the report's map.
  mvar_per_mw: MVAr/MW | Reactive load that follows the real load.
  fixed_mvar: MVAr | Reactive load that does not.
  shunt_mw: MW | What its shunt draws at 1 p.u. The area's demand includes it.
  shunt_mvar: MVAr | What its shunt supplies at 1 p.u.
  voltage: p.u. | The set point, while something at the bus has a reactive range.
  condenser: A source of reactive power that is always online.
ReactiveRange:
  min_mvar: MVAr | The least reactive output.
  max_mvar: MVAr | The most. Equal limits are a fixed output.
Branch:
  from_bus: Where positive flow leaves.
  to_bus: Where it arrives.
  x: p.u. | Series reactance, not zero.
  r: p.u. | Series resistance.
  b: p.u. | Total charging susceptance.
  tap: The turns ratio at the from end.
  shift_degrees: degrees | The phase shift. A positive one lowers the flow.
  limit: MW | In either direction; MVA on the AC network. If absent, none.
  emergency_limit: MW | After a contingency. If absent, `limit`.
  in_service: Whether it is connected.
  outages_per_year: per year | For `outages.draw`.
  repair_hours: hours | The mean length of an outage.
DcLine:
  from_bus: Where positive flow leaves.
  to_bus: Where it arrives.
  min_mw: MW | The least flow; negative if it can reverse.
  max_mw: MW | The most flow.
Flowgate:
  branches: Branch names, each with its weight.
  min_mw: MW | The least value of the sum.
  max_mw: MW | The most.
Nomogram:
  resources: Resource names, each with its weight.
Contingency:
  branches: Those lost together.
Transfer:
  kind: Fixed (`base`), chosen in FMM and fixed in RTD (`static`), or chosen in both (`dynamic`).
  from_baa: The area that exports when the flow is positive.
  to_baa: The area that then imports.
  min_mw: MW | The least flow; negative if it can reverse. If absent, unlimited.
  max_mw: MW | The most flow. If absent, unlimited.
  schedule: MW | Fixes the flow. A base transfer needs it, as does a static one in an RTD case.
  intertie: A dynamic transfer is zero in FMM if a static one has the same intertie.
IntertieLimit:
  resources: The resources behind the limit.
  transfers: Transfer names, each with 1 if its positive direction is an import, else -1.
  import_limit: MW | On net imports plus upward reserves.
  export_limit: MW | On net exports plus regulation down, as a positive number.
ReserveRegion:
  buses: Buses in the region.
  baas: Areas whose buses are all in it.
  reg_up: MW | Regulation up required.
  reg_down: MW | Regulation down required.
  spin: MW | Spinning reserve required. Regulation up can stand in.
  non_spin: MW | Non-spinning reserve required. Regulation up and spin can stand in.
Resource:
  kind: Only a generator or pumped hydro has a commitment. The output of `demand` is negative.
  bus: Where it connects.
  category: Its fuel or type, for the report and for `resource_rules`.
  min_mw: MW | The lower operating limit while online. Negative for charging, exports and demand.
  max_mw: MW | The upper operating limit.
  economic_min: MW | The least output that it bids.
  economic_max: MW | The most output that it bids.
  regulating_min: MW | The lower limit while it holds regulation.
  regulating_max: MW | The upper limit while it holds regulation.
  bid: $/MWh | A price, or [up to MW, price] steps that do not fall.
  self_schedule: MW | Fixes its output, and keeps it online. It then holds no FRU or FRD.
  ramp: MW/min | A rate, or [up to MW, rate] bands. If absent, unlimited.
  ramp_down: MW/min | The same downward. If absent, `ramp`.
  initial_mw: MW | Its output before the first interval. If absent, 0 in a case; a study chooses it.
  flex: Whether it is certified for FRU and FRD. If absent, true for all but interties.
  reserve_bids: The reserves that it offers.
  reserves: Reserves that it already holds, at no cost in this run.
  min_energy: MWh | Case only. The least energy over the horizon or, as a list, up to each interval.
  max_energy: MWh | Case only. The most.
  target_energy: MWh | Case only. Energy beyond this at the horizon's end costs `penalties.off_plan`.
  restart_energy: Case only. True in an interval from which energy is counted afresh.
  daily_min_energy: MWh | Scenario only. The least energy in a trading day.
  daily_max_energy: MWh | Scenario only. The most.
  outages_per_year: per year | For `outages.draw`.
  repair_hours: hours | The mean length of an outage.
  online: Whether it runs; `free` lets the market choose.
  initial_online: Whether it ran before the first interval. If absent, true, but a study chooses unless `initial_mw` is given.
  initial_minutes: minutes | Scenario only. How long it has been online or offline at the start.
  min_load_cost: $/h | Of running at `min_mw`. The bid covers output above that.
  startup_cost: $ | Of a hot start.
  startup_minutes: minutes | Of a hot start. Offline non-spin needs 10 or less, and offline FRU 5 or less.
  colder_starts: Scenario only. Starts after longer times offline, in rising order.
  min_up_minutes: minutes | The least time online, rounded up to whole intervals.
  min_down_minutes: minutes | The least time offline, likewise.
  configurations: The stages of a multi-stage plant. It starts in the first.
  transitions: The changes of configuration that are allowed.
  configuration: The name of the one to run in, or `free`, which is the default.
  initial_configuration: The name of the one that it was in. If absent, the first.
  forecast: MW | What is available. Wind and solar need it.
  must_take: Whether it cannot be curtailed.
  efficiency: The share of the energy drawn that is stored.
  min_soc: MWh | The least state of charge.
  max_soc: MWh | The most. Storage needs it.
  initial_soc: MWh | Before the first interval. A case needs it; a study starts halfway without it.
  target_soc: MWh | Case only. Ending the horizon below this costs `penalties.off_plan`.
  pump_mw: MW | What it draws while pumping. Pumped hydro needs it.
  pump_value: $/h | What it will pay to pump.
  pumping: Whether it pumps; `free` lets the market choose.
ReserveBids:
  reg_up: Regulation up.
  reg_down: Regulation down.
  spin: Spinning reserve.
  non_spin: Non-spinning reserve.
ReserveBid:
  mw: MW | The most that it offers.
  price: $/MWh | What it asks.
Reserves:
  reg_up: MW | Regulation up.
  reg_down: MW | Regulation down.
  spin: MW | Spinning reserve.
  non_spin: MW | Non-spinning reserve.
ColderStart:
  after_minutes: minutes | The time offline from which it applies.
  startup_minutes: minutes | The time that such a start takes.
  startup_cost: $ | Its cost.
Configuration:
  name: Any name but `free`.
  min_mw: MW | The plant's least output in it.
  max_mw: MW | The plant's most output in it.
  min_load_cost: $/h | Of running at its `min_mw`.
  min_up_minutes: minutes | The least time in it.
Transition:
  from_configuration: The one that the plant leaves.
  to_configuration: The one that it enters.
  cost: $ | Of the change.
  minutes: minutes | The time that the plant must have spent in the first.
