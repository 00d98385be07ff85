# Prometheus rules for a job named "zerem". They page when the watcher cannot.
groups:
  - name: zerem
    rules:
      - alert: ZeremWatcherDown
        expr: up{job="zerem"} == 0 or absent(up{job="zerem"})
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: The Zerem watcher does not answer, so no chain may be watched.

      - alert: ZeremChainUnwatched
        # A watcher that is well for a moment now and then is still not watching.
        expr: avg_over_time(zerem_healthy[4m]) < 0.5
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "The watcher of {{ $labels.chain }} is unwell. /healthz says why."

      - alert: ZeremChainDropped
        expr: >-
          group by (chain) (last_over_time(zerem_healthy[1h])) unless group by (chain) (zerem_healthy) and on ()
          up{job="zerem"} == 1
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.chain }} was watched within the last hour, and is no longer."

      - alert: ZeremTheftSuspected
        # A counter would miss an alert that came before the first scrape of a new process.
        expr: >-
          time() - max_over_time(
          zerem_last_alert_timestamp_seconds{type=~"forged.*|bypassed|locked|paysSoon|budgetLow|halted"}[10m]) < 600
        labels:
          severity: critical
        annotations:
          summary: "The watcher of {{ $labels.chain }} raised {{ $labels.type }}. Follow the runbook."

      - alert: ZeremGuardianLowOnGas
        expr: zerem_guardians_low_on_gas > 0
        labels:
          severity: warning
        annotations:
          summary: "A guardian on {{ $labels.chain }} may be unable to pay for a halt."
