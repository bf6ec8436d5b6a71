# Synthetic data: all of a gold lode that pays at a minimum size of 15 by 10 by 15 m.
# The blocks are from headframe_examples.synthetic.lode.
block_model: {file: blocks.csv}
economics:
  mining_cost_per_t: 70
  metals:
    - {column: au, grade_unit: g_per_t, price: 2200, price_unit: oz, selling_cost: 40}
  plants:
    - {name: mill, cost_per_t: 30, recovery_fraction: {au: 0.92}}
mill_everything: true
mode: envelope
stope_size_blocks: [3, 2, 3]
options: {time_limit_seconds: 20, relative_gap: 0.02}
