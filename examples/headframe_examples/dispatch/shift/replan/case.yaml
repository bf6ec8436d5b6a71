# Synthetic data: the fourteen trucked levels of the Red Lake gold mine, in the setting of Gliwan (2023, chapter 3),
# which publishes no inputs. Three hours in, one truck has broken and another is still on a trip.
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
elapsed_min: 180
trucks:
  - {name: H1, truck_type: 30 t, broken: true}
  - {name: H2, truck_type: 30 t, free_min: 205}
done:
  - {truck: H1, level: Level 39}
  - {truck: H1, level: Level 39}
  - {truck: H2, level: Level 41}
  - {truck: H2, level: Level 41}
  - {truck: H2, level: Level 52}
