# Synthetic data: two iron mines with 20 conditioned realisations, from headframe_examples.synthetic.simulated.iron.
block_model: {file: blocks.csv}
realisations: {file: realisations.gslib, count: 20}
held_out: 10
slopes: {pattern: "1_5"}
periods: 4
discount_fraction: 0.1
risk_discount_fraction: 0.12
mines:
  - {name: east, mining_cost_per_t: 3, waste_haul_cost_per_t: 1.5}
  - {name: west, mining_cost_per_t: 2.8, waste_haul_cost_per_t: 1.5}
mining_limits:
  - {mine: east, max_t: 2200000}
  - {mine: west, min_t: 500000, max_t: 1700000}
loading_areas:
  - {name: east loop, mine: east, haul_cost_per_t: 2, loading_cost_per_t: 0.2}
  - {name: west loop, mine: west, haul_cost_per_t: 2, loading_cost_per_t: 0.2}
stockpiles:
  - {name: east stock, loading_area: east loop, haul_cost_per_t: 2, reclaim_cost_per_t: 0.1, capacity_t: 500000}
segments:
  - {from_stop: port, to_stop: junction, travel_h: 12, max_passages: 260}
  - {from_stop: junction, to_stop: east loop, travel_h: 9}
  - {from_stop: junction, to_stop: west loop, travel_h: 4}
  - {from_stop: west loop, to_stop: east loop, travel_h: 7}
routes:
  - {name: east, stops: [port, junction, east loop, junction, port], cost_per_trip: 8000}
  - {name: west, stops: [port, junction, west loop, junction, port], cost_per_trip: 6400}
  - {name: both, stops: [port, junction, west loop, east loop, junction, port], cost_per_trip: 9600}
trains:
  - {name: short, payload_t: 18000, available_h: 4000, cost_per_period: 400000, dwell_h: 4, loading_t_per_h: 6000}
  - {name: long, payload_t: 30000, available_h: 4000, cost_per_period: 600000, dwell_h: 5, loading_t_per_h: 6000}
unloading_cost_per_t: 0.3
products:
  - {name: premium, shortfall_penalty_per_t: 25}
  - {name: standard, shortfall_penalty_per_t: 25}
demands:
  - {product: premium, t: 1200000}
  - {product: premium, t: 1850000, first_period: 3}
  - {product: standard, t: 1100000}
bands: bands.csv
smoothing: {radius_m: 40, penalty_per_neighbour: 2000}
options: {relative_gap: 0.05}  # For a quick answer. Without it, the search goes on for the whole time limit.
