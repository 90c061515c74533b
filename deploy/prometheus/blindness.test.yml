# In each case the trouble is there at the first scrape, and no counter is seen to rise.
rule_files: [rules.yml]
evaluation_interval: 1m

tests:
  - name: one facility's trouble is named, whatever the totals say
    interval: 1m
    input_series:
      - {series: 'tocsin_events_total{outcome="counted"}', values: 0+1190x30}
      - {series: 'tocsin_events_total{outcome="rejected"}', values: 0+10x30}
      - {series: 'tocsin_facility_trouble{facility="Well",kind="rejected"}', values: 0x30}
      - {series: 'tocsin_facility_trouble{facility="Brief",kind="late"}', values: 1x4 0x25}
      - {series: 'tocsin_facility_trouble{facility="North",kind="rejected"}', values: 1x14 0x15}
      - {series: 'tocsin_facility_trouble{facility="South",kind="late"}', values: 1x30}
      - {series: 'tocsin_facility_trouble{facility="East",kind="blind"}', values: 1x30}
      - {series: 'tocsin_facility_trouble{facility="Old",kind="syndrome_warming_up"}', values: 1x30}
      - series: tocsin_facility_trouble{instance="a",facility="West",kind="warming_up"}
        values: 1x14 stale
      - series: tocsin_facility_trouble{instance="b",facility="West",kind="warming_up"}
        values: _x18 1x12
    alert_rule_test:
      - {eval_time: 10m, alertname: TocsinRejects}
      - eval_time: 10m
        alertname: TocsinFacilityRejected
        exp_alerts:
          - exp_labels: {facility: North, severity: warning, team: feed}
            exp_annotations:
              summary: Most records from North are rejected
              description: Those visits are not counted, so an outbreak there would go unseen.
              runbook_url: docs/guides/runbook.md#tocsinfacilityrejected
      - {eval_time: 21m, alertname: TocsinFacilityRejected}
      - eval_time: 10m
        alertname: TocsinFacilityLate
        exp_alerts:
          - exp_labels: {facility: South, severity: warning, team: feed}
            exp_annotations:
              summary: Visits from South come later than usual
              description: An outbreak there would be found later too.
              runbook_url: docs/guides/runbook.md#tocsinfacilitylate
      - eval_time: 10m
        alertname: TocsinFacilityBlind
        exp_alerts:
          - exp_labels: {facility: East, severity: warning, team: feed}
            exp_annotations:
              summary: A rise at East could not be seen
              description: One of its streams has stayed far below the expected count.
              runbook_url: docs/guides/runbook.md#tocsinfacilityblind
      - eval_time: 10m
        alertname: TocsinSyndromeWarmingUp
        exp_alerts:
          - exp_labels: {facility: Old, severity: warning, team: feed}
            exp_annotations:
              summary: A syndrome at Old is not judged yet
              description: It is new or redefined, and is learning what is usual. The feed page names it.
              runbook_url: docs/guides/runbook.md#tocsinsyndromewarmingup
      # It outlasts a rebalance.
      - eval_time: 17m
        alertname: TocsinFacilityWarmingUp
        exp_alerts:
          - exp_labels: {facility: West, severity: warning, team: feed}
            exp_annotations:
              summary: West is not judged yet
              description: It is still learning what is usual. Sending its history ends the wait.
              runbook_url: docs/guides/runbook.md#tocsinfacilitywarmingup

  - name: two hours is long for a prompt feed, and twenty are not for a daily one
    interval: 1m
    input_series:
      - {series: 'tocsin_revisions_total{instance="a"}', values: 0x10}
      - series: tocsin_facility_last_event_timestamp_seconds{instance="a",facility="Prompt"}
        values: -6600x10
      - {series: 'tocsin_facility_trouble{instance="a",facility="Prompt",kind="silent"}', values: 1x10}
      - series: tocsin_facility_last_event_timestamp_seconds{instance="a",facility="Daily"}
        values: -72000x10
      - {series: 'tocsin_facility_trouble{instance="a",facility="Daily",kind="silent"}', values: 0x10}
      - series: tocsin_facility_last_event_timestamp_seconds{instance="a",facility="Beyond the cap"}
        values: -72000x10
    alert_rule_test:
      - eval_time: 10m
        alertname: TocsinFeedSilent
        exp_alerts:
          - exp_labels: {facility: Prompt, severity: warning, team: feed}
            exp_annotations:
              summary: No visits from Prompt
              description: Its newest visit is 2h 0m 0s old. An outbreak there would go unseen.
              runbook_url: docs/guides/runbook.md#tocsinfeedsilent

  - name: events are held, but not those of a worker whose watermark moves
    interval: 1m
    input_series:
      - {series: 'tocsin_held_events{instance="stuck"}', values: 884x10}
      - {series: 'tocsin_held_events{instance="busy"}', values: 50x20}
      - {series: 'tocsin_watermark_timestamp_seconds{instance="busy"}', values: 0+60x20}
      - {series: 'tocsin_held_events{instance="empty"}', values: 0x20}
      - {series: 'tocsin_watermark_timestamp_seconds{instance="stuck"}', values: _x5 -3600x15}
    alert_rule_test:
      - eval_time: 10m
        alertname: TocsinEventsHeld
        exp_alerts:
          - exp_labels: {instance: stuck, severity: warning, team: feed}
            exp_annotations:
              summary: Worker stuck is holding events back
              description: 884 events wait for a partition that is behind, and are not judged meanwhile.
              runbook_url: docs/guides/runbook.md#tocsineventsheld

  - name: a counter of lost records that is never seen at zero
    interval: 1m
    input_series:
      - {series: tocsin_lost_records_total, values: 460x70}
    alert_rule_test:
      - eval_time: 0m
        alertname: TocsinRecordsLost
        exp_alerts: &lost
          - exp_labels: {severity: critical, team: feed}
            exp_annotations:
              summary: Kafka deleted records before they were read
              description: Some periods' counts are too low.
              runbook_url: docs/guides/runbook.md#tocsinrecordslost
      - {eval_time: 61m, alertname: TocsinRecordsLost}

  - name: a loss and a new topic, found by a worker that then restarted
    interval: 1m
    input_series:
      - {series: tocsin_lost_records_total, values: _x5 0x1500}
      - {series: tocsin_last_loss_timestamp_seconds, values: _x5 60x1500}
      - {series: tocsin_last_replacement_timestamp_seconds, values: _x5 60x1500}
      - {series: 'tocsin_topic_warnings{topic="tocsin.events"}', values: 1x20}
      - {series: 'tocsin_topic_warnings{topic="tocsin.points"}', values: 0x20}
    alert_rule_test:
      - {eval_time: 5m, alertname: TocsinRecordsLost, exp_alerts: *lost}
      - eval_time: 5m
        alertname: TocsinTopicReplaced
        exp_alerts:
          - exp_labels: {severity: warning, team: feed}
            exp_annotations:
              summary: The events topic was deleted and made again
              description: The new one is read from its start. Records that were unread in the old one are lost.
              runbook_url: docs/guides/runbook.md#tocsintopicreplaced
      - eval_time: 10m
        alertname: TocsinTopicUnsafe
        exp_alerts:
          - exp_labels: {topic: tocsin.events, severity: warning, team: feed}
            exp_annotations:
              summary: Topic tocsin.events may lose records
              description: One of its settings is unsafe, or could not be checked. The worker's log says which.
              runbook_url: docs/guides/runbook.md#tocsintopicunsafe
      - {eval_time: 24h2m, alertname: TocsinRecordsLost}
      - {eval_time: 24h2m, alertname: TocsinTopicReplaced}

  - name: nothing was ever lost
    interval: 1m
    input_series:
      - {series: tocsin_lost_records_total, values: 0x5}
      - {series: tocsin_last_loss_timestamp_seconds, values: 0x5}
      - {series: tocsin_last_replacement_timestamp_seconds, values: 0x5}
    alert_rule_test:
      - {eval_time: 5m, alertname: TocsinRecordsLost}
      - {eval_time: 5m, alertname: TocsinTopicReplaced}
