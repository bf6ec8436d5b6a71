# Synthetic data: the copper-gold porphyry with a mining width, a limit on sinking, and too few truck hours. Its hauls
# were timed by `haulage cycle` from cycle.yaml, and fleet.yaml sizes a fleet for the schedule.
block_model: {file: blocks.csv}
slopes: {angle_degrees: 45}
economics:
  mining_cost_per_t: 1.9  # Without haulage.
  metals:
    - {column: cu, grade_unit: percent, price: 3.2, price_unit: lb, selling_cost: 0.6}
    - {column: au, grade_unit: g_per_t, price: 1700, price_unit: oz, selling_cost: 20}
  plants:
    - {name: mill, cost_per_t: 14, recovery_fraction: {cu: 0.88, au: 0.65}}
periods: 8
discount_fraction: 0.1
shape: {min_width_m: 50, max_benches: 3}
source_column: level
cycles: cycles.csv
trucking: {cost_per_h: 150, fuel_price_per_l: 1.2}
capacities:
  - {name: milling, destinations: [mill], max: 1200000}
  - {name: trucks, truck_hours: true, max: 5400}
options: {time_limit_seconds: 20, relative_gap: 0.03}
