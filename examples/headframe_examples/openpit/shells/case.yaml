# Synthetic data: a copper-gold porphyry under a hillside, from headframe_examples.synthetic.deposit.porphyry.
block_model: {file: blocks.csv}
slopes:
  angle_degrees: 45
  sectors:
    - {rock_type: oxide, angle_degrees: 35}
    - {rock_type: fresh, azimuth_degrees: 90, angle_degrees: 50}
    - {rock_type: fresh, azimuth_degrees: 270, angle_degrees: 42}
economics:
  mining_cost_per_t: 2.8
  depth_cost_per_t_per_m: 0.004
  metals:
    - {column: cu, grade_unit: percent, price: 3.2, price_unit: lb, selling_cost: 0.6}
    - {column: au, grade_unit: g_per_t, price: 1700, price_unit: oz, selling_cost: 20}
  plants:
    - {name: mill, cost_per_t: 14, recovery_fraction: {cu: 0.88, au: 0.65}}
    - {name: leach, cost_per_t: 4, recovery_fraction: {cu: 0.5}}
rates: {mine_t_per_year: 6000000, plant_t_per_year: 2500000, discount_fraction: 0.1}
pushbacks: 3
