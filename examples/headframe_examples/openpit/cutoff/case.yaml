# Published data: the worked example of Lane (1964), "Choosing the optimum cut-off grade", as it is usually quoted; the
# figures were not checked against the original. Tonnes stand for tons, grades are in lb a ton, and product is in lb.
bins:
  - {from_grade: 0, to_grade: 1, t: 1000}
price: 25
selling_cost: 5
recovery: {fraction: 1}
mining_cost_per_t: 1
processing_cost_per_t: 2
fixed_cost_per_year: 300
mine_t_per_year: 100
plant_t_per_year: 50
refinery_per_year: 40
max_years: 25
discount_fraction: 0.15
