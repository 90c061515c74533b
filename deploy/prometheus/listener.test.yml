# In each case the trouble is there at the first scrape.
rule_files: [rules.yml]
evaluation_interval: 1m

tests:
  - name: Kafka takes nothing from one listener, and has failed another only once
    interval: 1m
    input_series:
      - {series: 'tocsin_listener_last_message_timestamp_seconds{instance="a",outcome="unwritten"}', values: 1+60x20}
      - {series: 'tocsin_listener_last_message_timestamp_seconds{instance="a",outcome="accepted"}', values: 0x14 960x5}
      - {series: 'tocsin_listener_last_message_timestamp_seconds{instance="b",outcome="unwritten"}', values: 1x20}
      - {series: 'tocsin_listener_last_message_timestamp_seconds{instance="b",outcome="accepted"}', values: 0x20}
      - {series: 'tocsin_listener_last_message_timestamp_seconds{instance="idle",outcome="unwritten"}', values: 0x20}
      - {series: 'tocsin_listener_last_message_timestamp_seconds{instance="idle",outcome="accepted"}', values: 0x20}
    alert_rule_test:
      - eval_time: 5m
        alertname: TocsinListenerCannotWrite
        exp_alerts:
          - exp_labels: {instance: a, severity: critical, team: feed}
            exp_annotations:
              summary: Listener a cannot write to Kafka
              description: Its senders get no acknowledgement, and their visits are not counted meanwhile.
              runbook_url: docs/guides/runbook.md#tocsinlistenercannotwrite
      - {eval_time: 15m, alertname: TocsinListenerCannotWrite}

  - name: refusals show for an hour, and a stray connection or two not at all
    interval: 1m
    input_series:
      - {series: 'tocsin_listener_last_message_timestamp_seconds{instance="a",outcome="refused"}', values: 1x130}
      - {series: 'tocsin_listener_last_message_timestamp_seconds{instance="b",outcome="refused"}', values: 0x130}
      - {series: 'tocsin_listener_dropped_connections_total{instance="a",cause="tls"}', values: 9x99 20x30}
      - {series: 'tocsin_listener_dropped_connections_total{instance="a",cause="framing"}', values: 2x99 4x30}
    alert_rule_test:
      - eval_time: 0m
        alertname: TocsinListenerRefusing
        exp_alerts:
          - exp_labels: {instance: a, severity: warning, team: feed}
            exp_annotations:
              summary: Listener a has refused messages
              description: They were too large or not HL7, and are not in Kafka.
              runbook_url: docs/guides/runbook.md#tocsinlistenerrefusing
      - eval_time: 0m
        alertname: TocsinListenerDroppingSenders
        exp_alerts: &dropping
          - exp_labels: {instance: a, cause: tls, severity: warning, team: feed}
            exp_annotations:
              summary: Listener a keeps closing connections
              description: The cause is `tls`. Its log names the sender.
              runbook_url: docs/guides/runbook.md#tocsinlistenerdroppingsenders
      - {eval_time: 61m, alertname: TocsinListenerRefusing}
      - {eval_time: 61m, alertname: TocsinListenerDroppingSenders}
      - {eval_time: 100m, alertname: TocsinListenerDroppingSenders, exp_alerts: *dropping}

  - name: a listener that never started
    interval: 1m
    input_series:
      - {series: 'up{job="tocsin-listener",instance="a"}', values: 0x5}
      - {series: 'up{job="tocsin-listener",instance="b"}', values: 1x5}
    alert_rule_test:
      - eval_time: 5m
        alertname: TocsinListenerMissing
        exp_alerts:
          - exp_labels: {job: tocsin-listener, instance: a, severity: warning, team: feed}
            exp_annotations:
              summary: Listener a does not answer
              description: If it has stopped, its senders cannot deliver their visits.
              runbook_url: docs/guides/runbook.md#tocsinlistenermissing
