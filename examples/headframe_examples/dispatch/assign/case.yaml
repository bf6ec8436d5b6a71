# Synthetic data: a snapshot of a copper pit, an hour into its plan. Two empty trucks and a loaded one are asking.
trucks: trucks.csv
elapsed_min: 60
shift_left_min: 420
mine:
  truck_types: truck_types.csv
  shovels: shovels.csv
  faces: faces.csv
  destinations: destinations.csv
  routes: routes.csv
  parks: [workshop]
allocation:
  paths:
    - {period: 1, face: B1-1, destination: plant 1, t_per_h: 1300}
    - {period: 1, face: B2-2, destination: plant 2, t_per_h: 1300}
    - {period: 1, face: B2-1, destination: dump, t_per_h: 1700, may_exceed: true}
    - {period: 1, face: B1-2, destination: dump, t_per_h: 1700, may_exceed: true}
progress:
  - {face: B1-1, destination: plant 1, t: 840}
  - {face: B2-2, destination: plant 2, t: 1060}
  - {face: B2-1, destination: dump, t: 1340}
  - {face: B1-2, destination: dump, t: 1480}
