# Synthetic data: a sample of two years of dispatch records, about one in twelve of them spoilt. The true lines, in
# minutes and minutes per km of EFH, are ore 6 + 3.6 in winter and 6 + 3.1 otherwise, and waste 5 + 3.4 and 5 + 2.9.
records: records.csv
seasons:
  - {name: winter, months: [11, 12, 1, 2, 3]}
window_days: 14
planned:
  - {name: Cutback 3 to mill, material: ore, efh_m: 6200, t: 6000000, operating_h: 3000}
  - {name: Cutback 3 to dump, material: waste, efh_m: 8400, t: 15000000, operating_h: 3000}
