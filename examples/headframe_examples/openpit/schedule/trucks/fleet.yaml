# Synthetic data, for `haulage fleet`: machines for the schedule, which must first be written to `plan` beside this file.
# Each delivery moves on the cycle from its source to its destination.
deliveries: plan/deliveries.csv
cycles: cycles.csv
calendar: {shifts_per_day: 1, shift_h: 12, breaks_min: 60, efficiency_fraction: 0.85}
materials:
  - {name: rock, density_t_per_m3: 2.65, swell_fraction: 0.35}
loader_types:
  - {name: Excavator, bucket_m3: 12, fill_fraction: 0.95, pass_s: 27, price: 2600000, life_h: 45000, cost_per_h: 260, availability_fraction: 0.88, salvage_fraction: 0.05, resale_fraction: 0.6}
truck_types:
  - {name: 90 t, payload_t: 91, exchange_min: 0.8, dump_min: 1.3, price: 1500000, life_h: 45000, cost_per_h: 110, availability_fraction: 0.88, salvage_fraction: 0.05, resale_fraction: 0.6}
fuel_price_per_l: 1.2
discount_fraction: 0.1
options: {relative_gap: 0.005}
