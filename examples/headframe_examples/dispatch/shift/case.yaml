# Synthetic data: the fourteen trucked levels of the Red Lake gold mine, in the setting of Gliwan (2023, chapter 3),
# which publishes no inputs. Metal comes first, and up to 1% of it may go to save haul cost, loaders and trucks.
goals:
  - {goal: metal, tolerance_fraction: 0.01}
  - {goal: haul_cost, tolerance_fraction: 0.01}
  - {goal: loaders}
  - {goal: trucks}
shift_min: 720
loaders: 11
hoist_t: 1000
levels: levels.csv
hauls: hauls.csv
truck_types:
  - {name: 17 t, payload_t: 17, count: 6, load_min: 6}
  - {name: 30 t, payload_t: 30, count: 5, load_min: 10}
