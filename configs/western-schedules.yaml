# The Western study, with an import whose day-ahead schedule is the user's own.
extend: western.yaml
day_ahead: {schedules: western-schedules.csv}
