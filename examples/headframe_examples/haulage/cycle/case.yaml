# Synthetic data: a pit with a spiral ramp, drawn as 3-D polylines. The ramp is surveyed and noisy, some ends stop short,
# and the road to the dump crosses the crusher road on a bridge.
road_points: {file: roads.dxf, layers: [RAMP, SURFACE, BENCH]}
sources:
  - {name: Pit floor, x_m: 5093, y_m: 8000, z_m: 880, spot_min: 0.8}
  - {name: Bench 940, x_m: 5330, y_m: 7720, z_m: 940, spot_min: 0.8}
destinations:
  - {name: Crusher, x_m: 6700, y_m: 8050, z_m: 1005, spot_min: 0.5}
  - {name: Waste dump, x_m: 6350, y_m: 7250, z_m: 1045, spot_min: 0.5}
truck_types:
  - {name: 225 t, truck_class: rigid_225t, load_min: 2.4, dump_min: 1}
  - {name: 145 t, truck_class: rigid_145t, load_min: 1.8, dump_min: 0.9}
road_rules:
  - {layer: BENCH, rolling_resistance_percent: 4, speed_limit_km_per_h: 25}
stops:
  - {name: Light vehicle crossing, x_m: 6450, y_m: 8050, wait_s: 5}
driving: {rolling_resistance_percent: 2.5, speed_limit_km_per_h: 55, downhill_speed_limit_km_per_h: 40}
