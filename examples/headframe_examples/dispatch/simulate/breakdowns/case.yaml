# Synthetic data: half a shift in a copper pit, where faces run out, shovels move and fail, and everyone stops for a meal.
length_h: 4
replications: 2
production_t_per_h: 5600
mine:
  truck_types: truck_types.csv
  shovels: shovels.csv
  faces: faces.csv
  destinations: destinations.csv
  routes: routes.csv
  parks: [workshop]
variations:
  - {activity: spot, spread_fraction: 0.5}
  - {activity: loaded_travel, spread_fraction: 0.15}
  - {activity: empty_travel, spread_fraction: 0.15}
breakdowns:
  - {equipment: S1, mean_up_h: 6, mean_repair_min: 45, repair_spread_fraction: 0.5}
  - {equipment: 140 t, mean_up_h: 20, mean_repair_min: 60}
breaks:
  - {start_min: 150, length_min: 30}
