# Synthetic data: a mine site with two contaminants, pit dewatering, two treatments and a discharge permit.
options: {time_limit_seconds: 20, relative_gap: 0.01}
objective: cost
discharge_cost_per_t: 0.1
max_discharge_ppm: {sulphate: 500, solids: 30}
min_pipe_t_per_h: 2
supplies:
  - {name: River, ppm: {sulphate: 40, solids: 10}, cost_per_t: 0.9, max_t_per_h: 200}
streams:
  - {name: Pit dewatering, t_per_h: 130, ppm: {sulphate: 1400, solids: 120}}
processes:
  - name: Gland seals
    inflow_t_per_h: 25
    load_g_per_h: {solids: 500}
    max_inlet_ppm: {sulphate: 60, solids: 20}
  - name: Flotation
    inflow_t_per_h: 140
    outflow_t_per_h: 85
    max_inlet_ppm: {sulphate: 800, solids: 200}
    outlet_ppm: {sulphate: 1100, solids: 350}
  - name: Road watering
    inflow_t_per_h: 30
    outflow_t_per_h: 0
    max_inlet_ppm: {solids: 500}
treatments:
  - {name: Clarifier, removal_fraction: {solids: 0.95}, cost_per_t: 0.15, max_t_per_h: 200}
  - name: Nanofiltration
    removal_fraction: {sulphate: 0.9, solids: 0.99}
    max_inlet_ppm: {solids: 50}
    cost_per_t: 1.1
    max_t_per_h: 180
link_rules:
  - {from_node: Flotation, to_node: Road watering, forbidden: true}  # Its reagents may not go on the roads.
