# promtool test rules alerts_test.yml
rule_files: [alerts.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'headframe_gateway_replicas_serving{service="water", instance="a"}', values: "1 0 0 0 0 0"}
      - {series: 'headframe_gateway_replicas_serving{service="flow", instance="a"}', values: "0 0 0 0 0 0"}
      - {series: 'headframe_gateway_replicas_serving{service="flow", instance="b"}', values: "1 1 1 1 1 1"}
      - {series: 'headframe_failed_checks_total{service="water", operation="allocate"}', values: "0 0 0 1 1 1"}
    alert_rule_test:
      - {eval_time: 2m, alertname: HeadframeServiceDown, exp_alerts: []}
      - eval_time: 5m
        alertname: HeadframeServiceDown
        exp_alerts:
          - exp_labels: {service: water, severity: critical}
            exp_annotations: {summary: No replica of water is serving. Its jobs are waiting.}
      - eval_time: 4m
        alertname: HeadframePlanFailedItsCheck
        exp_alerts:
          - exp_labels: {service: water, operation: allocate, severity: critical}
            exp_annotations: {summary: A plan from water allocate was withheld. That is a bug.}
