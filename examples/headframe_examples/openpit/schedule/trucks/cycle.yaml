# Synthetic data, for `haulage cycle`: a ramp from each level of the pit to the mill and the waste dump. Sources are
# named as in the blocks' `level` column, and destinations as in the schedule.
segments:
  - {name: Lower ramp, from_node: lower, to_node: middle, length_m: 450, grade_percent: 10}
  - {name: Middle ramp, from_node: middle, to_node: upper, length_m: 400, grade_percent: 10}
  - {name: Upper ramp, from_node: upper, to_node: rim, length_m: 250, grade_percent: 8}
  - {name: Mill road, from_node: rim, to_node: mill, length_m: 1800, grade_percent: 1}
  - {name: Dump road, from_node: rim, to_node: dump, length_m: 900, grade_percent: 5}
sources:
  - {name: upper, node: upper, spot_min: 0.8}
  - {name: middle, node: middle, spot_min: 0.8}
  - {name: lower, node: lower, spot_min: 0.8}
destinations:
  - {name: mill, node: mill, spot_min: 0.5}
  - {name: waste, node: dump, spot_min: 0.5}
truck_types:
  - {name: 90 t, truck_class: rigid_90t, load_min: 2.5, dump_min: 0.8}
driving: {rolling_resistance_percent: 3, speed_limit_km_per_h: 45, downhill_speed_limit_km_per_h: 30}
