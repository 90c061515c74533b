rule_files: [rules.yml]
evaluation_interval: 1m

tests:
  - name: an incident pages until it is reviewed, and again when it grows
    interval: 1m
    input_series:
      - series: tocsin_incident_paging{instance="a",incident="i-1",syndrome="heat",place="Polk"}
        values: 1x9 0x9 1x9 stale
      - {series: 'tocsin_incident_recurrence_seconds{incident="i-1"}', values: 34560000x29}
      - {series: 'tocsin_open_incidents{instance="a"}', values: 1x29 0x10}
    alert_rule_test:
      - eval_time: 0m
        alertname: TocsinIncident
        exp_alerts: &paging
          - exp_labels: &labels
              {incident: i-1, syndrome: heat, place: Polk, severity: critical, team: epidemiology}
            exp_annotations:
              summary: &summary "Incident: heat visits at Polk"
              description: >-
                Chance alone would give this about once in 400 days.
                Record a verdict on the dashboard, or with `tocsin review i-1`.
              dashboard_url: &link http://localhost:8050/#incident=i-1
              runbook_url: &runbook docs/guides/runbook.md#tocsinincident
      - {eval_time: 10m, alertname: TocsinIncident}
      - {eval_time: 20m, alertname: TocsinIncident, exp_alerts: *paging}
      - {eval_time: 30m, alertname: TocsinIncident}

  - name: an overwhelming incident gets no figure of 26 digits
    interval: 1m
    input_series:
      - {series: 'tocsin_incident_paging{incident="i-1",syndrome="heat",place="Polk"}', values: 1x1}
      - {series: 'tocsin_incident_recurrence_seconds{incident="i-1"}', values: 3e30x1}
    alert_rule_test:
      - eval_time: 0m
        alertname: TocsinIncident
        exp_alerts:
          - exp_labels: *labels
            exp_annotations:
              summary: *summary
              description: >-
                Chance alone would give this less than once in a century.
                Record a verdict on the dashboard, or with `tocsin review i-1`.
              dashboard_url: *link
              runbook_url: *runbook

  - name: a single case is one alert through two hours without a worker
    interval: 1m
    input_series:
      - series: tocsin_incident_paging{instance="a",incident="i-1",syndrome="heat",place="Polk"}
        values: 1x4 stale
      - series: tocsin_incident_paging{instance="a",incident="i-2",syndrome="heat",place="Story"}
        values: 0x4 stale
      - {series: 'tocsin_open_incidents{instance="a"}', values: 2x4 stale}
      - series: tocsin_incident_paging{instance="b",incident="i-1",syndrome="heat",place="Polk"}
        values: _x125 1x4 stale
      - {series: 'tocsin_open_incidents{instance="b"}', values: _x125 1x4 0x10}
    promql_expr_test:
      - expr: sum(count_over_time(ALERTS{alertname="TocsinIncident"}[140m30s]))
        eval_time: 140m
        exp_samples: [{value: 130}]
    alert_rule_test:
      - eval_time: 100m
        alertname: TocsinIncident
        exp_alerts:
          - exp_labels: *labels
            exp_annotations:
              summary: *summary
              description: Record a verdict on the dashboard, or with `tocsin review i-1`.
              dashboard_url: *link
              runbook_url: *runbook
      - {eval_time: 130m, alertname: TocsinIncident}

  - name: a network stage that never starts, then works, then stands still
    interval: 1m
    input_series:
      - {series: 'up{job="tocsin",instance="a"}', values: 1x60}
      - {series: tocsin_network_watermark_timestamp_seconds, values: _x10 600+60x20 1800x30}
      - {series: tocsin_unplaced_facilities, values: _x10 3x50}
    alert_rule_test:
      - eval_time: 6m
        alertname: TocsinIncidentsStalled
        exp_alerts: &stalled
          - exp_labels: {severity: critical, team: feed}
            exp_annotations:
              summary: No incident can open
              description: The network stage is not running, or lacks the evidence of the last 15 minutes.
              runbook_url: docs/guides/runbook.md#tocsinincidentsstalled
      - {eval_time: 45m, alertname: TocsinIncidentsStalled}
      - {eval_time: 52m, alertname: TocsinIncidentsStalled, exp_alerts: *stalled}
      - eval_time: 30m
        alertname: TocsinUnplacedFacilities
        exp_alerts:
          - exp_labels: {severity: info, team: feed}
            exp_annotations:
              summary: Some facilities are missing from the places table
              description: 3 of them are watched alone, and join no cluster of neighbours.
              runbook_url: docs/guides/runbook.md#tocsinunplacedfacilities
