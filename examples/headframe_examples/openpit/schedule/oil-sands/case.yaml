# Synthetic data: an oil sands lease mined in strips, with goals for the plant and for dyke material, a timed stockpile
# and a price that varies. The blocks are from headframe_examples.synthetic.life_of_mine.oil_sands.
block_model: {file: blocks.csv}
slopes: {pattern: 1-5}
economics:
  mining_cost_per_t: 2.5
  metals:
    - {column: bitumen, grade_unit: percent, price: 450, price_unit: t}
  plants:
    - {name: plant, cost_per_t: 5.03, recovery_fraction: {bitumen: 0.84}, rock_types: [oil sand]}
economics_changes:
  - {first_period: 4, last_period: 6, price: {bitumen: 410}}
fixed_costs: {per_period: 1600000000, capital: 6000000000}
phasing: {pushback_column: strip}
cutting: {target_blocks: 4}
pit_column: area
pits:
  - {name: centre, predecessors: [west]}
  - {name: east, predecessors: [centre]}
mine_all: true
periods: 12
discount_fraction: 0.15
capacities:
  - {name: mining, max: 680000000}
  - {name: processing, destinations: [plant], min: 220000000, max: 220000000, shortfall_penalty: 1}
  - {name: overburden for dykes, destinations: [outer dyke, in-pit dyke], rock_types: [overburden], min: 120000000, max: 120000000, shortfall_penalty: 1.9}
  - {name: sand for dykes, destinations: [outer dyke, in-pit dyke], rock_types: [tailings sand], min: 100000000, max: 100000000, shortfall_penalty: 1.8}
capacity_changes:  # The first period is for stripping.
  - {capacity: processing, first_period: 1, min: 0, max: 0}
  - {capacity: sand for dykes, first_period: 1, min: 0}
windows:
  - {destination: plant, column: fines, max: 22, direct_only: true}
  - {destination: plant, column: bitumen, min: 9.3, penalty: 0.5}
dumps:
  - {name: waste dump}
  - {name: outer dyke, cost_per_t: 0.95, rock_types: [interburden, overburden]}
  - {name: in-pit dyke, cost_per_t: 0.6, rock_types: [interburden, overburden], pit: west, swell_fraction: 0.2}
stockpiles:
  - {name: timed stockpile, hold_periods: 2, recovery_loss_fraction: 0.01, reclaim_cost_per_t: 0.5, min_grade: 6}
by_products:
  - {name: tailings sand, plant: plant, column: tcs, dumps: [outer dyke, in-pit dyke], cost_per_t: 0.92}
options: {time_limit_seconds: 20, relative_gap: 0.02}
