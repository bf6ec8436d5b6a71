# Synthetic data: 24 columns in slices, from headframe_examples.synthetic.caves. Head grade is kept near a target while
# slices mix with their neighbours, and the plan is scored on fresh mixes.
slices: {file: slices.csv}
economics:
  mining_cost_per_t: 9
  metals:
    - {column: cu, grade_unit: percent, price: 6000, price_unit: t, selling_cost: 600}
  plants:
    - {name: mill, cost_per_t: 13, recovery_fraction: {cu: 0.85}}
periods: 6
discount_fraction: 0.1
draw: {min_t_per_period: 13000, max_t_per_period: 50000, max_life_periods: 4}
limits:
  - {max_t: 400000, max_active: 16}
advance: {azimuths_degrees: [90]}
mixing: {realisations: 6}
grade_target: {grade: 1.1, shortfall_penalty: 2000, excess_penalty: 2000}
options: {time_limit_seconds: 30, relative_gap: 0.004, threads: 1}
