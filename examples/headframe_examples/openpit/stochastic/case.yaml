# Synthetic data: two gold pits with 20 conditioned realisations, from headframe_examples.synthetic.simulated.gold.
block_model: {file: blocks.csv}
slopes: {angle_degrees: 35}
periods: 5
discount_fraction: 0.08
risk_discount_fraction: 0.1
held_out: 10
clusters: 10
metals:
  - {column: au, grade_unit: g_per_t, price: 1300, price_unit: oz, selling_cost: 60}
mines:
  - {name: north, mining_cost_per_t: 2.1, haul_cost_per_t: {mill: 0.3, soft: 0.3, hard: 0.3}}
  - {name: south, mining_cost_per_t: 2.1, haul_cost_per_t: {mill: 1.1, soft: 1.1, hard: 1.1}}
materials:
  - {name: fresh, mining_cost_per_t: 0.6}
plants:
  - {name: mill, cost_per_t: 14, recovery_fraction: {au: 0.92}, t_per_h: 60}
treatments:
  - {plant: mill, material: saprolite, cost_per_t: 9, recovery_fraction: {au: 0.96}, t_per_h: 140}
recovery_curves:
  - {plant: mill, metal: au, head_grade: 0.3, recovery_fraction: 0.9}
  - {plant: mill, metal: au, head_grade: 1.2, recovery_fraction: 1}
stockpiles:
  - {name: soft, plant: mill, materials: [saprolite], reclaim_cost_per_t: 0.8}
  - {name: hard, plant: mill, materials: [fresh], reclaim_cost_per_t: 0.8, capacity_t: 400000}
targets:
  - {measure: mined_t, max: 2500000, excess_penalty: 30}
  - {measure: feed_t, max: 700000, excess_penalty: 60}
  - {measure: mill_h, max: 8000, excess_penalty: 3600}
smoothing: {radius_m: 45, penalty_per_neighbour: 2000, max_sink_m: 48, sink_penalty_per_block: 50000}
options: {relative_gap: 0.1}  # For a quick answer. Without it, the search goes on for the whole time limit.
