# Published data: the make-up water of the Red Lake gold mill, Ontario (Gliwan 2023, Tables 2.1 and 2.3).
# Each stage blends lake water with used water from a tank. The tank is enlarged from 34 to 51.6 t/h, as in the
# thesis, which cuts lake water from 68.6 to 51 t/h. Audit the thesis's own allocation with --audit thesis.csv.
options: {time_limit_seconds: 10}
supplies:
  - {name: Lake, ppm: {pollutants: 0}}
  - {name: Tank, ppm: {pollutants: 1081}, max_t_per_h: 51.6, recycled: true}
processes: stages.csv
