extend: rts-gmlc.yaml
scenario: ../scenarios/western
