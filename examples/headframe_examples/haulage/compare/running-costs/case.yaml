# Synthetic data: the published case of the first example, with what it leaves out. Power, wear, lives and moves of the
# crusher and conveyors are assumed, and are not from the paper. The trucks' 396.7 an hour is split into fuel and the rest.
years: 47
rate_t_per_year: 63893617
discount_fraction: 0.1
fuel_price_per_l: 1.0
power_price_per_kwh: 0.09
grid_co2_kg_per_kwh: 0.5
systems: [{name: Trucks}, {name: IPCC}]
equipment: equipment.csv
conveyors:
  - {name: In-pit, length_m: 1500, lift_m: 250, load_t_per_h: 9752, speed_m_per_s: 5.5, belt_width_m: 2, belt_kg_per_m: 95, idlers_kg_per_m: 65, density_t_per_m3: 2.15}
  - {name: Overland, length_m: 7000, lift_m: 40, load_t_per_h: 9752, speed_m_per_s: 5.5, belt_width_m: 2, belt_kg_per_m: 75, idlers_kg_per_m: 65, density_t_per_m3: 2.15}
