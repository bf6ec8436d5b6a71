# Synthetic data: a copper porphyry in three realisations, from headframe_examples.synthetic.caves. Its footprint is
# tiled with big blocks of 40 by 40 m, and every one is drawn to its best height.
block_model: {file: blocks.csv}
realisations: 3
level_m: 1030
big_blocks: {x_blocks: 2, y_blocks: 2}
economics:
  mining_cost_per_t: 9
  metals:
    - {column: cu, grade_unit: percent, price: 6000, price_unit: t, selling_cost: 600}
  plants:
    - {name: mill, cost_per_t: 13, recovery_fraction: {cu: 0.85}}
periods: 8
discount_fraction: 0.1
draw: {min_m_per_period: 10, max_m_per_period: 40, short_last_draw: true}
exhaust_all: true
limits:
  - {max_t: 600000, max_new: 3}
advance: {azimuths_degrees: [45]}
options: {time_limit_seconds: 30, relative_gap: 0.01, threads: 1}
