# Published data: one day at the Red Lake gold mine, Ontario (Gliwan 2023, Table 4.1, whose author randomised the
# grades). Rock from the upper levels passes through the lower mine to the hoist.
options: {time_limit_seconds: 10}
periods: 1
faces: levels.csv
links:
  - {name: transfer, from_node: upper mine, to_node: lower mine, capacity_t: 1800}
  - {name: hoist, from_node: lower mine, to_node: surface, capacity_t: 3000}
terminals:
  - {node: surface, max_t: {ore: 2000, waste: 1000}}
