# Synthetic data: a gold mine with three pushbacks of lognormal grades, a plant that ramps up, a price that falls back,
# and a stockpile.
bins: bins.csv
grade_unit: g_per_t
price_unit: oz
price: 2100
selling_cost: 25
recovery:
  curve:
    - {grade: 0.3, fraction: 0.78}
    - {grade: 1, fraction: 0.89}
    - {grade: 3, fraction: 0.93}
mining_cost_per_t: 3
processing_cost_per_t: 17
fixed_cost_per_year: 25000000
mine_t_per_year: 22000000
plant_t_per_year: 2500000
changes:
  - {year: 2, plant_t_per_year: 4000000}
  - {year: 5, price: 1900}
stockpile: {hold_years: 6, reclaim_cost_per_t: 1.2}
max_years: 30
discount_fraction: 0.1
