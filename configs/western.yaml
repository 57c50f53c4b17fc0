extend: rts-gmlc.yaml
scenario: ../scenarios/western
day_ahead: {transfers: fixed} # each area commits for its own demand
