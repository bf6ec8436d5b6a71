# Synthetic data: a copper porphyry in eight realisations, from headframe_examples.synthetic.caves. Three herringbone
# layouts are tried at six levels.
block_model: {file: blocks.csv}
realisations: 8
economics:
  mining_cost_per_t: 9
  metals:
    - {column: cu, grade_unit: percent, price: 6000, price_unit: t, selling_cost: 600}
  plants:
    - {name: mill, cost_per_t: 13, recovery_fraction: {cu: 0.85}}
levels_m: [1000, 1015, 1030, 1045, 1060, 1075]
spacings:
  - {name: 20 x 10, major_m: 20, minor_m: 10, opening_cost: 250000}
  - {name: 20 x 15, major_m: 20, minor_m: 15, opening_cost: 270000}
  - {name: 20 x 20, major_m: 20, minor_m: 20, opening_cost: 290000}
draw_radius_m: 9
height_of_draw: {min_m: 30, max_m: 300}
draw_m_per_period: 50
max_t_per_period: 1500000
depth_cost_per_m: 20000
discount_fraction: 0.1
