# Synthetic data: invented bitumen grades, with the costs, dyke ratios and total tonnes of Seyed Hosseini and Ben-Awuah
# (2017), MOL Report Eight paper 104. Grades are in % by mass, and the price is for a tonne of bitumen.
bins:
  - {from_grade: 0, to_grade: 0, t: 4230600000}
  - {from_grade: 6, to_grade: 8, t: 230000000}
  - {from_grade: 8, to_grade: 10, t: 600000000}
  - {from_grade: 10, to_grade: 12, t: 820000000}
  - {from_grade: 12, to_grade: 14, t: 520000000}
  - {from_grade: 14, to_grade: 16, t: 129600000}
grade_unit: percent
price_unit: t
price: 450
recovery: {oil_sands_directive: true}
mining_cost_per_t: 2.5
processing_cost_per_t: 5.03
fixed_cost_per_year: 1590000000
dykes:
  sand_cost_per_t: 0.92
  sand_fraction: 0.7097
  overburden_cost_per_t: 0.95
  overburden_fraction: 0.4427
  interburden_cost_per_t: 0.95
  interburden_fraction: 0.3849
plant_t_per_year: 110000000
stockpile: {hold_years: 2, reclaim_cost_per_t: 0.5, recovery_loss_fraction: 0.01}
min_grade: 6
compulsory_grade: 7
max_years: 40
discount_fraction: 0.15
