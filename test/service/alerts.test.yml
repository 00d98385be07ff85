rule_files: [../../examples/service/alerts.yml]
evaluation_interval: 30s
tests:
  - name: a sound watcher pages nobody, whatever it raised long ago
    interval: 30s
    input_series:
      - { series: 'up{job="zerem"}', values: 1x60 }
      - { series: 'zerem_healthy{chain="base"}', values: 0 1x30 0 1x30 }
      - { series: 'zerem_last_alert_timestamp_seconds{chain="base",type="locked"}', values: 30x60 }
      - { series: 'zerem_guardians_low_on_gas{chain="base"}', values: 0x60 }
    promql_expr_test:
      - { expr: ALERTS, eval_time: 17m, exp_samples: [] }

  - name: a watcher that was never scraped
    alert_rule_test:
      - alertname: ZeremWatcherDown
        eval_time: 2m
        exp_alerts:
          - exp_labels: { job: zerem, severity: critical }
            exp_annotations: { summary: "The Zerem watcher does not answer, so no chain may be watched." }

  - name: one chain that flaps, one that is dropped, and one that is well
    interval: 30s
    input_series:
      - { series: 'up{job="zerem"}', values: 1x20 }
      - { series: 'zerem_healthy{chain="base"}', values: 0 0 1 0 0 1 0 0 1 0 0 1 0 0 1 0 0 1 0 0 1 }
      - { series: 'zerem_healthy{chain="celo"}', values: 1 1 stale }
      - { series: 'zerem_healthy{chain="ethereum"}', values: 1x20 }
    alert_rule_test:
      - alertname: ZeremChainUnwatched
        eval_time: 9m
        exp_alerts:
          - exp_labels: { chain: base, severity: critical }
            exp_annotations: { summary: The watcher of base is unwell. /healthz says why. }
      - alertname: ZeremChainDropped
        eval_time: 9m
        exp_alerts:
          - exp_labels: { chain: celo, severity: warning }
            exp_annotations: { summary: "celo was watched within the last hour, and is no longer." }

  - name: a theft, one from before the first scrape, and low gas
    interval: 30s
    input_series:
      - { series: 'zerem_last_alert_timestamp_seconds{chain="base",type="forged"}', values: 0x24 740x10 }
      - { series: 'zerem_last_alert_timestamp_seconds{chain="celo",type="bypassed"}', values: _x24 710x10 }
      - { series: 'zerem_guardians_low_on_gas{chain="base"}', values: 1x30 }
    alert_rule_test:
      - alertname: ZeremTheftSuspected
        eval_time: 14m
        exp_alerts:
          - exp_labels: { chain: base, type: forged, severity: critical }
            exp_annotations: { summary: The watcher of base raised forged. Follow the runbook. }
          - exp_labels: { chain: celo, type: bypassed, severity: critical }
            exp_annotations: { summary: The watcher of celo raised bypassed. Follow the runbook. }
      - alertname: ZeremGuardianLowOnGas
        eval_time: 14m
        exp_alerts:
          - exp_labels: { chain: base, severity: warning }
            exp_annotations: { summary: A guardian on base may be unable to pay for a halt. }

  - name: a theft that a process raised just before it was restarted
    interval: 30s
    input_series:
      - { series: 'zerem_last_alert_timestamp_seconds{chain="base",type="forged"}', values: 0x24 740 stale 0x10 }
    alert_rule_test:
      - alertname: ZeremTheftSuspected
        eval_time: 16m
        exp_alerts:
          - exp_labels: { chain: base, type: forged, severity: critical }
            exp_annotations: { summary: The watcher of base raised forged. Follow the runbook. }
