# Synthetic data: a gold lode in 5 m blocks, from headframe_examples.synthetic.lode. Stopes of three sizes stand on
# levels 20 m apart, with 5 m pillars beside them and a crown pillar above.
block_model: {file: blocks.csv}
economics:
  mining_cost_per_t: 70
  metals:
    - {column: au, grade_unit: g_per_t, price: 2200, price_unit: oz, selling_cost: 40}
  plants:
    - {name: mill, cost_per_t: 30, recovery_fraction: {au: 0.92}}
mill_everything: true
sizes:
  - {x_blocks: 4, y_blocks: 3, z_blocks: 4}
  - {x_blocks: 3, y_blocks: 4, z_blocks: 4}
  - {x_blocks: 3, y_blocks: 2, z_blocks: 4}
cost_per_stope: 120000
pillar_blocks: [1, 1, 0]
levels_m: [500, 520, 540, 560, 580]
exclusions:
  - {name: crown pillar, min_z_m: 580}
  - {name: shaft pillar, min_x_m: 4090, max_x_m: 4110, min_z_m: 540}
options: {time_limit_seconds: 20}
