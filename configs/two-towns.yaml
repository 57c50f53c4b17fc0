scenario: ../scenarios/two-towns
start: 2024-06-03
days: 1
frp: {method: nodal}
