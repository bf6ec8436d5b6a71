groups:
  - name: headframe
    rules:
      - alert: HeadframeGatewayDown
        expr: absent(headframe_store_up)
        for: 2m
        labels: {severity: critical}
        annotations: {summary: No gateway is being scraped.}
      - alert: HeadframeServiceDown
        expr: max by (service) (headframe_gateway_replicas_serving) == 0
        for: 3m
        labels: {severity: critical}
        annotations: {summary: "No replica of {{ $labels.service }} is serving. Its jobs are waiting."}
      - alert: HeadframeStoreDown
        expr: min(headframe_store_up) == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: A gateway cannot reach the store. Direct solves still work.}
      - alert: HeadframeSubmissionsFail
        expr: sum(increase(headframe_gateway_methods_total{method="SubmitJob", code=~"UNAVAILABLE|INTERNAL"}[10m])) > 0
        labels: {severity: critical}
        annotations: {summary: Jobs could not be stored. Check the store's disk.}
      - alert: HeadframePlanFailedItsCheck
        expr: sum by (service, operation) (increase(headframe_failed_checks_total[1h])) > 0
        labels: {severity: critical}
        annotations: {summary: "A plan from {{ $labels.service }} {{ $labels.operation }} was withheld. That is a bug."}
      - alert: HeadframeJobsStranded
        expr: max(headframe_jobs_stranded) > 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: A gateway is gone and its jobs have not been taken over.}
      - alert: HeadframeJobsWaitLong
        expr: max by (service) (headframe_jobs_oldest_queued_seconds) > 3600
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "A job has waited over an hour for {{ $labels.service }}."}
      - alert: HeadframeJobsFail
        expr: sum by (service) (increase(headframe_jobs_ended_total{state="failed"}[1h])) > 3
        labels: {severity: warning}
        annotations: {summary: "Several {{ $labels.service }} jobs failed in the last hour."}
      - alert: HeadframeScheduleMissed
        expr: sum(increase(headframe_schedule_firings_total{outcome="missed"}[1h])) > 0
        labels: {severity: warning}
        annotations: {summary: A scheduled run was too late to be made.}
      - alert: HeadframeCallsRefused
        expr: sum by (service) (rate(headframe_solves_total{status="refused"}[5m])) > 0.1
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.service }} is full. Add workers or replicas."}
      - alert: HeadframeWorkersDie
        expr: sum by (service) (increase(headframe_worker_restarts_total{reason=~"crashed|memory|failed_start"}[15m])) > 2
        labels: {severity: warning}
        annotations: {summary: "Workers of {{ $labels.service }} keep dying."}
