# Synthetic data: one haul typed in as segments, driven by a diesel truck, the same truck on a trolley line, and a
# battery truck.
segments:
  - {name: Bench, length_m: 300, rolling_resistance_percent: 4, speed_limit_km_per_h: 25}
  - {name: Lower ramp, length_m: 900, grade_percent: 10, trolley: true}
  - {name: Switchback, length_m: 80, grade_percent: 2, curve_radius_m: 25}
  - {name: Upper ramp, length_m: 1100, grade_percent: 10, trolley: true}
  - {name: Surface road, length_m: 1400, grade_percent: -1}
sources: [{name: Shovel, spot_min: 0.8}]
destinations: [{name: Crusher, spot_min: 0.5}]
truck_types:
  - {name: Diesel, truck_class: rigid_225t, load_min: 2.4, dump_min: 1}
  - {name: Trolley, truck_class: rigid_225t, load_min: 2.4, dump_min: 1, trolley_kw: 3400}
  - {name: Battery, truck_class: rigid_225t, load_min: 2.4, dump_min: 1, battery: true, regeneration_fraction: 0.7, auxiliary_kw: 60}
driving: {speed_limit_km_per_h: 55, downhill_speed_limit_km_per_h: 40}
emissions: {grid_co2_kg_per_kwh: 0.3}
