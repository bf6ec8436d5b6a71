# Published data: the shovels and trucks of paper 202 in the Mining Optimization Laboratory's Report Eight (2017), in
# Canadian dollars, for one year with four shovels kept busy. The paper gives no cost for a shovel, so those are assumed.
# It also allows for no queueing, and sizes trucks as if they were as available as shovels.
calendar: {days_per_year: 360, shifts_per_day: 2, shift_h: 12, breaks_min: 84, efficiency_fraction: 0.86}
materials:
  - {name: Rock, density_t_per_m3: 2.8, swell_fraction: 0.3}
loader_types:
  - name: Shovel
    bucket_m3: 34
    fill_fraction: 0.9
    pass_s: 40
    availability_fraction: 0.83
    utilisation_fraction: 0.9
    life_h: 60000
    price: 14000000
    cost_per_h: 750
    resale_fraction: 0.9
truck_types:
  - name: Truck
    payload_t: 218
    body_m3: 129
    exchange_min: 1.08
    dump_min: 1
    availability_fraction: 0.83
    utilisation_fraction: 0.9
    life_h: 55000
    price: 4955000
    cost_per_h: 396.7
    resale_fraction: 0.9
hauls:
  - {name: Out of the pit, travel_min: 29.5}
movements:
  - {haul: Out of the pit, period: 1, t: 75400000}
bunching_fraction: 0
discount_fraction: 0.1
