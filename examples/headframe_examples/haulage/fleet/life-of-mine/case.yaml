# Synthetic data: twelve years of ore and waste on lengthening hauls, with two sizes of truck on offer and an ageing
# fleet to start from.
options: {time_limit_seconds: 20, relative_gap: 0.005}
calendar: {breaks_min: 80, efficiency_fraction: 0.86}
materials:
  - {name: Ore, density_t_per_m3: 2.8, swell_fraction: 0.35}
  - {name: Waste, density_t_per_m3: 2.5, swell_fraction: 0.3}
loader_types:
  - {name: Shovel, bucket_m3: 28, fill_fraction: 0.9, pass_s: 33, price: 11000000, life_h: 70000, cost_per_h: 620, availability_fraction: 0.86, salvage_fraction: 0.05, resale_fraction: 0.6}
truck_types:
  - {name: 145 t, payload_t: 144, exchange_min: 0.8, dump_min: 1.2, price: 3100000, life_h: 50000, cost_per_h: 190, cost_per_year: 60000, availability_fraction: 0.85, salvage_fraction: 0.05, resale_fraction: 0.6}
  - {name: 225 t, payload_t: 227, exchange_min: 0.9, dump_min: 1.3, price: 4900000, life_h: 55000, cost_per_h: 255, cost_per_year: 80000, availability_fraction: 0.85, salvage_fraction: 0.05, resale_fraction: 0.6}
owned:
  - {name: Old trucks, machine: 145 t, count: 10, age_h: 31000}
  - {name: Old shovel, machine: Shovel, count: 1, age_h: 40000}
hauls:
  - {name: Mill, material: Ore, travel_min: 14}
  - {name: Mill, material: Ore, travel_min: 19, first_period: 5}
  - {name: Mill, material: Ore, travel_min: 25, first_period: 9}
  - {name: Dump, material: Waste, travel_min: 16}
  - {name: Dump, material: Waste, travel_min: 24, first_period: 5}
movements:
  - {haul: Mill, period: 1, t: 6000000}
  - {haul: Mill, period: 2, last_period: 12, t: 12000000}
  - {haul: Dump, period: 1, last_period: 3, t: 22000000}
  - {haul: Dump, period: 4, last_period: 7, t: 34000000}
  - {haul: Dump, period: 8, last_period: 10, t: 14000000}
discount_fraction: 0.08
