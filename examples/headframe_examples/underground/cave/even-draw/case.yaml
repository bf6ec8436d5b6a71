# Synthetic data: 30 uniform columns, from headframe_examples.synthetic.caves. Each draws about as much as the next one
# ahead of it, and they open in clusters.
slices: {file: slices.csv}
economics:
  mining_cost_per_t: 9
  metals:
    - {column: cu, grade_unit: percent, price: 6000, price_unit: t, selling_cost: 600}
  plants:
    - {name: mill, cost_per_t: 13, recovery_fraction: {cu: 0.85}}
periods: 7
discount_fraction: 0.1
draw: {min_t_per_period: 11000, max_t_per_period: 40000, max_life_periods: 4}
open_all: true
limits:
  - {max_t: 600000, max_new: 12}
advance: {azimuths_degrees: [0]}
neighbours: {next_only: true, max_angle_degrees: 60}
clustering: {clusters: [4, 10], max_drawpoints: [12, 4]}
options: {time_limit_seconds: 30, relative_gap: 0.06, threads: 1}
