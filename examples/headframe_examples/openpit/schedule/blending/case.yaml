# Synthetic data: an iron mine that blends to three plant limits through a stockpile of three bins. Pit, pushbacks and
# cuts are made from the blocks and prices. The blocks are from headframe_examples.synthetic.life_of_mine.iron.
block_model: {file: blocks.csv}
slopes: {angle_degrees: 38, benches: 3}
economics:
  mining_cost_per_t: 2.5
  metals:
    - {column: mwt, grade_unit: percent, price: 85, price_unit: t}  # Magnetic weight.
  plants:
    - {name: plant, cost_per_t: 12, recovery_fraction: {mwt: 0.9}, rock_types: [magnetite]}
phasing: {pushbacks: 3}
cutting: {target_blocks: 4, grade_columns: [mwt, p, s]}
periods: 12
discount_fraction: 0.1
fixed_costs: {capital: 1200000000}
capacities:
  - {name: mining, max: 34000000}
  - {name: processing, destinations: [plant], max: 14000000}
windows:
  - {destination: plant, column: mwt, min: 78}
  - {destination: plant, column: p, max: 0.14}
  - {destination: plant, column: s, max: 1.7}
stockpiles:
  - {name: stockpile, bins: 3, reclaim_cost_per_t: 0.5}
stockpile_trials:  # Linear models of the stockpile, to compare with true mixing.
  - {model: bins, bins: 1}
  - {model: bins, bins: 3}
  - {model: l_average}
options: {time_limit_seconds: 20, relative_gap: 0.04}
