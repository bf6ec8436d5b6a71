# Synthetic data: a week at a small mine, with reserves, development, a bin, a hoist outage, a grade window and costs.
options: {time_limit_seconds: 20, relative_gap: 0.02}
periods: 7
objective: net_value
value_per_g: 70
max_active_faces: 4
faces: faces.csv
links:
  - {name: ore pass, from_node: 300 level, to_node: 400 level, capacity_t: 700, closed_to: waste}
  - {name: waste pass, from_node: 300 level, to_node: 400 level, capacity_t: 350, closed_to: ore}
  - {name: tram, from_node: 400 level, to_node: pocket, capacity_t: 1400}
  - {name: hoist, from_node: pocket, to_node: mill, capacity_t: 1200}
  - {name: fill drive, from_node: 400 level, to_node: old stope, capacity_t: 200, closed_to: ore}
terminals:
  - {node: mill, max_t: {ore: 950, waste: 250}, min_grade_g_per_t: 5.5, max_grade_g_per_t: 9.5}
  - {node: old stope, max_t: {ore: 0}}
storages:
  - {node: pocket, material: ore, capacity_t: 600, opening_t: 250, opening_grade_g_per_t: 6}
  - {node: 400 level, material: waste, capacity_t: 300}
link_changes:
  - {link: hoist, first_period: 4, capacity_t: 0}
crew_changes:
  - {first_period: 6, last_period: 7, max_active_faces: 3}
