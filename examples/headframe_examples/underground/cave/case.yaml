# Synthetic data: 48 columns of copper ore in slices, from headframe_examples.synthetic.caves. Draw follows a rate curve,
# and the V-shaped front may advance north or south.
slices: {file: slices.csv}
economics:
  mining_cost_per_t: 9
  metals:
    - {column: cu, grade_unit: percent, price: 6000, price_unit: t, selling_cost: 600}
  plants:
    - {name: mill, cost_per_t: 13, recovery_fraction: {cu: 0.85}}
opening_cost: 1500000
periods: 8
discount_fraction: 0.1
draw: {min_t_per_period: 11000, max_t_per_period: 40000, max_life_periods: 5, ramp_up_fraction: 0.3, ramp_down_fraction: 0.8}
limits: limits.csv
advance: {azimuths_degrees: [0, 180], front_angle_degrees: 140}
options: {time_limit_seconds: 30, relative_gap: 0.01, threads: 1}
