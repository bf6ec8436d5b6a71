# Published data: the Gol-E-Gohar iron mine (MOL Report Eight, 2017, paper 102, Tables 1 to 3), for one of its twenty
# shifts. The paper omits face grades, bucket loads, empty speeds, return roads and the plan, and its loaded speed is
# misprinted, so those are assumed. Set length_h to 160 for the paper's run.
length_h: 8
replications: 3
production_t_per_h: 13000
policies: [look_ahead, white_olson]
mine:
  truck_types:
    - {name: Cat 785C, payload_t: 140, count: 37, loaded_km_per_h: 19.7, empty_km_per_h: 32, efficiency_fraction: 0.85}
  shovels: shovels.csv
  faces:
    - {name: Face 1, material: ore, grade: {mwt: 61}}
    - {name: Face 2, material: ore, grade: {mwt: 79}}
    - {name: Face 3, material: waste}
    - {name: Face 4, material: waste}
    - {name: Face 5, material: waste}
  destinations:
    - {name: Plant 1, materials: ore, bays: 2, target_t_per_h: 2000, target_grade: {mwt: 65}, min_grade: {mwt: 60}, max_grade: {mwt: 70}}
    - {name: Plant 2, materials: ore, bays: 2, target_t_per_h: 2000, target_grade: {mwt: 75}, min_grade: {mwt: 70}, max_grade: {mwt: 80}}
    - {name: Waste dump, materials: waste, bays: 2}
  routes: routes.csv
variations:
  - {activity: spot, spread_fraction: 0.81}
  - {activity: spot, equipment: Shovel 3, spread_fraction: 1.36}
  - {activity: spot, equipment: Shovel 4, spread_fraction: 1.36}
  - {activity: load, shape: normal, spread_fraction: 0.031}
  - {activity: load, equipment: Shovel 3, shape: normal, spread_fraction: 0.06}
  - {activity: load, equipment: Shovel 4, shape: normal, spread_fraction: 0.06}
  - {activity: dump, shape: normal, spread_fraction: 0.46}
  - {activity: loaded_travel, spread_fraction: 0.2}
  - {activity: empty_travel, spread_fraction: 0.2}
  - {activity: payload, shape: normal, spread_fraction: 0.05}
breakdowns:
  - {equipment: Cat 785C, mean_up_h: 30, mean_repair_min: 120, repair_spread_fraction: 0.8}
