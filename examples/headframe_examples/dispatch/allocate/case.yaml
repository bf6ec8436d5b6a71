# Synthetic data: four shovels on two benches of a copper pit, over three hours. Shovel S1 is down for the second hour.
periods: 6
production_t_per_h: 5600
outages:
  - {equipment: S1, start_min: 60, length_min: 60}
mine:
  truck_types: truck_types.csv
  shovels: shovels.csv
  faces: faces.csv
  destinations: destinations.csv
  routes: routes.csv
  parks: [workshop]
options: {relative_gap: 0.02}
