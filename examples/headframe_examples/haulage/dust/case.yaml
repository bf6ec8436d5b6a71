# Synthetic data: assumed roads, prices and intervals. The laboratory times are from paper 403 of the Mining
# Optimization Laboratory's Report Eight (2017).
road_area_m2: 150000
application_l_per_m2: 0.5
water_interval_h: 1
water_price_per_m3: 1.5
truck_m3: 75
truck_cycle_min: 50
truck_cost_per_h: 220
temperature_celsius: 35
agents:
  - {name: Salt, dose_kg_per_m3: 37, price_per_t: 180, interval_h: 6, laboratory_agent: salt}
  - {name: Chloride-free, concentration_fraction: 0.05, price_per_m3: 1400, laboratory_agent: chloride_free}
  - {name: Polymer, concentration_fraction: 0.05, price_per_m3: 2600, interval_h: 48, laboratory_agent: polymer}
  - {name: Molasses, concentration_fraction: 0.05, price_per_m3: 450, laboratory_agent: molasses}
