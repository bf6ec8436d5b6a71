# Synthetic data: a gold pipe in 40 m blocks, from headframe_examples.synthetic.pipe. A period is two years.
block_model: {file: blocks.csv}
slopes: {angle_degrees: 45}
economics:
  mining_cost_per_t: 5
  depth_cost_per_t_per_m: 0.01
  metals:
    - {column: au, grade_unit: g_per_t, price: 1800, price_unit: oz, selling_cost: 40}
  plants:
    - {name: mill, cost_per_t: 35, recovery_fraction: {au: 0.9}}
periods: 7
discount_fraction: 0.15
pit: {capital_cost: 60e6, dilution_fraction: 0.05, mining_recovery_fraction: 0.97, pushbacks: 2}
underground:
  capital_cost: 120e6
  lead_periods: 1
  mining_cost_per_t: 50
  dilution_fraction: 0.1
  mining_recovery_fraction: 0.88
  stope_size_blocks: [1, 1, 2]
  decline_gradient_fraction: 0.14
  drive_m_per_stope: 150
  development_cost_per_m: 6000
  district_column: district
crown_pillar_m: 40
floors_m: [880, 800, 760, 720, 560]  # Leave this out to try every bench.
modes: [pit_only, underground_only, pit_first, simultaneous]
capacities:
  - {name: fleet, activity: pit_mining, max: 30e6}
  - {name: hoist, activity: stoping, max: 3e6}
  - {name: jumbos, activity: development, max: 6000}
  - {name: lower fans, activity: stoping, district: lower, max: 2e6}
  - {name: mill, activity: processing, max: 5e6}
windows:
  - {column: au, min: 2}
grade_bins: 2
options: {relative_gap: 0.03}
