apiVersion: 1
providers:
  - {name: Headframe, type: file, options: {path: /etc/grafana/dashboards}}
