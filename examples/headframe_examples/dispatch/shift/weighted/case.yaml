# Synthetic data: the fourteen trucked levels of the Red Lake gold mine, in the setting of Gliwan (2023, chapter 3),
# which publishes no inputs. Each goal has a target, and a shortfall in metal counts five times over.
mode: weighted
goals:
  - {goal: metal, weight: 5}
  - {goal: haul_cost, target: 5000}
  - {goal: loaders, target: 9}
  - {goal: trucks, target: 3}
shift_min: 720
loaders: 11
hoist_t: 1000
levels: levels.csv
hauls: hauls.csv
truck_types:
  - {name: 17 t, payload_t: 17, count: 6, load_min: 6}
  - {name: 30 t, payload_t: 30, count: 5, load_min: 10}
