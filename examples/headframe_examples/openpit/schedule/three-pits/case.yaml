# Synthetic data: three gold pits with too little dump space outside them, so the schedule chooses when to finish pit 2
# and backfill it. The blocks are from headframe_examples.synthetic.life_of_mine.gold_pits.
block_model: {file: blocks.csv}
slopes: {angle_degrees: 30, benches: 4}
economics:
  mining_cost_per_t: 3.2
  metals:
    - {column: au, grade_unit: g_per_t, price: 2200, price_unit: oz, selling_cost: 52.5}
  plants:
    - {name: leach, cost_per_t: 10.2, recovery_fraction: {au: 0.74}}
periods: 7
discount_fraction: 0.06
split_blocks: true
pit_column: pit
capacities:
  - {name: mining, max: 24000000}
  - {name: leaching, destinations: [leach], max: 10000000}
dumps:
  - {name: outside dump, capacity_t: 14000000}
  - {name: pit 2 backfill, pit: pit 2, swell_fraction: 0.25}
options: {time_limit_seconds: 20, relative_gap: 0.05}
