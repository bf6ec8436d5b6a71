# Published data: the eleven stages of the Red Lake gold mill (Gliwan 2023, Tables 2.1 and 2.2), with Table 2.2 read
# as the load that each stage picks up. That table counts inherited load again, so this overstates the mill's need.
options: {time_limit_seconds: 10}
supplies:
  - {name: Lake, ppm: {pollutants: 0}}
processes: stages.csv
