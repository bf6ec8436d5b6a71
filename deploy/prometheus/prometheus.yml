global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: headframe-gateway
    static_configs:
      - targets: ["gateway:9464"]
  - job_name: headframe-services
    dns_sd_configs:  # By name, so that every replica is found.
      - {names: [dispatch, flow, haulage, openpit, underground, water], type: A, port: 9464}
