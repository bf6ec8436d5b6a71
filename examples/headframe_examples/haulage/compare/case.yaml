# Published data: trucks against semi-mobile in-pit crushing and conveying (IPCC), from paper 202 of the Mining
# Optimization Laboratory's Report Eight (2017), in Canadian dollars. The hourly cost and the truck's price are inferred
# from its totals. Like the paper, this charges nothing for running the crusher and conveyors; `running-costs` does.
years: 47
rate_t_per_year: 63893617  # 3,003 Mt in all.
discount_fraction: 0.1
systems: [{name: Trucks}, {name: IPCC}]
equipment: equipment.csv
