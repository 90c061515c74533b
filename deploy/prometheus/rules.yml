# The workers' scrape job must be named `tocsin`, and the listeners' `tocsin-listener`. Before use,
# replace `docs/guides/runbook.md` and `http://localhost:8050` with addresses that the people who get
# the alerts can open.
groups:
  - name: tocsin-outbreaks
    rules:
      # While no worker shows the incidents, the last values are carried on, so that a restart or a
      # rebalance neither announces an end nor pages again.
      - record: incident:tocsin_incident_paging:max
        expr: |
          max by (incident, syndrome, place) (tocsin_incident_paging)
          or (incident:tocsin_incident_paging:max unless on () tocsin_open_incidents)

      - alert: TocsinIncident
        expr: incident:tocsin_incident_paging:max == 1
        labels:
          severity: critical
          team: epidemiology
        annotations:
          summary: "Incident: {{ $labels.syndrome }} visits at {{ $labels.place }}"
          description: >-
            {{- range query (printf "max(tocsin_incident_recurrence_seconds{incident=%q}) / 86400" $labels.incident) -}}
            Chance alone would give this {{ if gt .Value 36500.0 }}less than once in a century{{ else }}about once in {{ printf "%.0f" .Value }} days{{ end }}.
            {{ end -}}
            Record a verdict on the dashboard, or with `tocsin review {{ $labels.incident }}`.
          dashboard_url: "http://localhost:8050/#incident={{ urlquery $labels.incident }}"
          runbook_url: docs/guides/runbook.md#tocsinincident

      # One series a stream, however many charts signal and whichever worker owns it. An early
      # alarm counts, so it and the raised alarm that follows make one notification.
      - record: stream:tocsin_stream_alarm:max
        expr: max by (facility, syndrome) (tocsin_stream_alarm)

      # A large network always has some stream in alarm, so this is information, and pages nobody.
      # The last known value holds while no worker shows the stream, so that a restart or a
      # rebalance does not announce the end of an outbreak.
      - alert: TocsinOutbreak
        expr: last_over_time(stream:tocsin_stream_alarm:max[1h]) == 1
        labels:
          severity: info
          team: epidemiology
        annotations:
          summary: "Unusual number of {{ $labels.syndrome }} visits at {{ $labels.facility }}"
          description: >-
            {{- $stream := printf "{facility=%q,syndrome=%q}" $labels.facility $labels.syndrome -}}
            {{- if query (printf "tocsin_stream_early_alarm%s == 1" $stream) -}}
            The period is still open, but its visits so far make a signal certain.
            {{- else -}}
            An episode is open.
            {{- range query (printf "max(tocsin_stream_observed_visits%s)" $stream) }}
            Visits in the last closed period: {{ printf "%.0f" .Value }}
            {{- range query (printf "max(tocsin_stream_expected_visits%s) >= 0" $stream) -}}
            , against {{ printf "%.1f" .Value }} expected
            {{- end }}.
            {{- end }}
            {{- end }}
          dashboard_url: "http://localhost:8050/#facility={{ urlquery $labels.facility }}&syndrome={{ urlquery $labels.syndrome }}"
          runbook_url: docs/guides/runbook.md#tocsinoutbreak

  # The workers judge each facility from their saved state, so no history of scrapes is needed.
  - name: tocsin-facilities
    rules:
      # The second part is for a worker that is not upgraded yet, and knows no feed's usual silence.
      - alert: TocsinFeedSilent
        expr: |
          time() - max by (facility) (tocsin_facility_last_event_timestamp_seconds)
            and on (facility) tocsin_facility_trouble{kind="silent"} == 1
          or time() - max by (facility) (
            tocsin_facility_last_event_timestamp_seconds unless on (instance) tocsin_revisions_total
          ) > 6 * 3600
        for: 10m
        keep_firing_for: 5m
        labels:
          severity: warning
          team: feed
        annotations:
          summary: "No visits from {{ $labels.facility }}"
          description: "Its newest visit is {{ humanizeDuration $value }} old. An outbreak there would go unseen."
          runbook_url: docs/guides/runbook.md#tocsinfeedsilent

      - alert: TocsinFacilityRejected
        expr: max by (facility) (tocsin_facility_trouble{kind="rejected"}) == 1
        for: 10m
        keep_firing_for: 5m
        labels:
          severity: warning
          team: feed
        annotations:
          summary: "Most records from {{ $labels.facility }} are rejected"
          description: Those visits are not counted, so an outbreak there would go unseen.
          runbook_url: docs/guides/runbook.md#tocsinfacilityrejected

      - alert: TocsinFacilityLate
        expr: max by (facility) (tocsin_facility_trouble{kind="late"}) == 1
        for: 10m
        keep_firing_for: 5m
        labels:
          severity: warning
          team: feed
        annotations:
          summary: "Visits from {{ $labels.facility }} come later than usual"
          description: An outbreak there would be found later too.
          runbook_url: docs/guides/runbook.md#tocsinfacilitylate

      - alert: TocsinFacilityBlind
        expr: max by (facility) (tocsin_facility_trouble{kind="blind"}) == 1
        for: 10m
        keep_firing_for: 5m
        labels:
          severity: warning
          team: feed
        annotations:
          summary: "A rise at {{ $labels.facility }} could not be seen"
          description: One of its streams has stayed far below the expected count.
          runbook_url: docs/guides/runbook.md#tocsinfacilityblind

      - alert: TocsinFacilityWarmingUp
        expr: max by (facility) (tocsin_facility_trouble{kind="warming_up"}) == 1
        for: 10m
        keep_firing_for: 5m
        labels:
          severity: warning
          team: feed
        annotations:
          summary: "{{ $labels.facility }} is not judged yet"
          description: It is still learning what is usual. Sending its history ends the wait.
          runbook_url: docs/guides/runbook.md#tocsinfacilitywarmingup

      - alert: TocsinSyndromeWarmingUp
        expr: max by (facility) (tocsin_facility_trouble{kind="syndrome_warming_up"}) == 1
        for: 10m
        keep_firing_for: 5m
        labels:
          severity: warning
          team: feed
        annotations:
          summary: "A syndrome at {{ $labels.facility }} is not judged yet"
          description: It is new or redefined, and is learning what is usual. The feed page names it.
          runbook_url: docs/guides/runbook.md#tocsinsyndromewarmingup

      - alert: TocsinUnplacedFacilities
        expr: max(tocsin_unplaced_facilities) > 0
        for: 10m
        labels:
          severity: info
          team: feed
        annotations:
          summary: Some facilities are missing from the places table
          description: "{{ $value }} of them are watched alone, and join no cluster of neighbours."
          runbook_url: docs/guides/runbook.md#tocsinunplacedfacilities

  - name: tocsin-feed
    rules:
      - alert: TocsinRejects
        expr: |
          sum(increase(tocsin_events_total{outcome="rejected"}[1h]))
            / sum(increase(tocsin_events_total{outcome!="skipped"}[1h])) > 0.01
          and sum(increase(tocsin_events_total{outcome="rejected"}[1h])) >= 5
        for: 5m
        labels:
          severity: warning
          team: feed
        annotations:
          summary: Records are being rejected
          description: "{{ humanizePercentage $value }} of the last hour's records could not be used."
          runbook_url: docs/guides/runbook.md#tocsinrejects

      # A steady delay is learnt and allowed for, so this is information.
      - alert: TocsinLateEvents
        expr: |
          sum(increase(tocsin_late_events_total[6h]))
            / sum(increase(tocsin_events_total{outcome="counted"}[6h])) > 0.02
          and sum(increase(tocsin_late_events_total[6h])) >= 10
        for: 5m
        labels:
          severity: info
          team: feed
        annotations:
          summary: Visits are arriving after their period has closed
          description: "{{ humanizePercentage $value }} of the last six hours' visits came late, and their periods are judged again."
          runbook_url: docs/guides/runbook.md#tocsinlateevents

      - alert: TocsinEventsTooOld
        expr: |
          sum(increase(tocsin_too_old_events_total[6h]))
            / sum(increase(tocsin_events_total{outcome!="skipped"}[6h])) > 0.02
          and sum(increase(tocsin_too_old_events_total[6h])) >= 10
        for: 5m
        labels:
          severity: warning
          team: feed
        annotations:
          summary: Messages are too old to be used
          description: "{{ humanizePercentage $value }} of the last six hours' messages were left out."
          runbook_url: docs/guides/runbook.md#tocsineventstooold

  - name: tocsin-listeners
    rules:
      # Failures must go on. After just one, the sender may have turned to another listener.
      - alert: TocsinListenerCannotWrite
        expr: |
          max by (instance) (tocsin_listener_last_message_timestamp_seconds{outcome="unwritten"})
            > max by (instance) (tocsin_listener_last_message_timestamp_seconds{outcome="accepted"})
            > time() - 240
        for: 5m
        labels:
          severity: critical
          team: feed
        annotations:
          summary: "Listener {{ $labels.instance }} cannot write to Kafka"
          description: Its senders get no acknowledgement, and their visits are not counted meanwhile.
          runbook_url: docs/guides/runbook.md#tocsinlistenercannotwrite

      # One is enough, as a sender may set a refused message aside for good.
      - alert: TocsinListenerRefusing
        expr: |
          max by (instance) (tocsin_listener_last_message_timestamp_seconds{outcome="refused"} > 0)
            > time() - 3600
        labels:
          severity: warning
          team: feed
        annotations:
          summary: "Listener {{ $labels.instance }} has refused messages"
          description: They were too large or not HL7, and are not in Kafka.
          runbook_url: docs/guides/runbook.md#tocsinlistenerrefusing

      # The second part is for what was counted before the first scrape.
      - alert: TocsinListenerDroppingSenders
        expr: |
          max by (instance, cause) (
            increase(tocsin_listener_dropped_connections_total[1h]) >= 5
            or (
              tocsin_listener_dropped_connections_total
              unless tocsin_listener_dropped_connections_total offset 1h
            ) >= 5
          )
        labels:
          severity: warning
          team: feed
        annotations:
          summary: "Listener {{ $labels.instance }} keeps closing connections"
          description: "The cause is `{{ $labels.cause }}`. Its log names the sender."
          runbook_url: docs/guides/runbook.md#tocsinlistenerdroppingsenders

      - alert: TocsinListenerMissing
        expr: up{job="tocsin-listener"} == 0
        for: 5m
        labels:
          severity: warning
          team: feed
        annotations:
          summary: "Listener {{ $labels.instance }} does not answer"
          description: If it has stopped, its senders cannot deliver their visits.
          runbook_url: docs/guides/runbook.md#tocsinlistenermissing

  - name: tocsin-workers
    rules:
      - alert: TocsinLag
        expr: sum(max by (stage, partition) (tocsin_lag_records)) > 10000
        for: 15m
        labels:
          severity: warning
          team: feed
        annotations:
          summary: The workers are behind
          description: "{{ humanize $value }} records are waiting, so alarms are delayed."
          runbook_url: docs/guides/runbook.md#tocsinlag

      # Events are always held for a moment. That is a fault only while the watermark stands still.
      - alert: TocsinEventsHeld
        expr: |
          sum by (instance) (tocsin_held_events) > 0
          unless on (instance) time() - tocsin_watermark_timestamp_seconds < 300
        for: 10m
        labels:
          severity: warning
          team: feed
        annotations:
          summary: "Worker {{ $labels.instance }} is holding events back"
          description: "{{ humanize $value }} events wait for a partition that is behind, and are not judged meanwhile."
          runbook_url: docs/guides/runbook.md#tocsineventsheld

      # A loss is usually found as a worker starts, before its first scrape, where `increase` is blind.
      - alert: TocsinRecordsLost
        expr: |
          time() - max(tocsin_last_loss_timestamp_seconds > 0) < 86400
          or sum(increase(tocsin_lost_records_total[1h])) > 0
          or sum(tocsin_lost_records_total unless tocsin_lost_records_total offset 1h) > 0
        labels:
          severity: critical
          team: feed
        annotations:
          summary: Kafka deleted records before they were read
          description: Some periods' counts are too low.
          runbook_url: docs/guides/runbook.md#tocsinrecordslost

      - alert: TocsinTopicReplaced
        expr: time() - max(tocsin_last_replacement_timestamp_seconds > 0) < 86400
        labels:
          severity: warning
          team: feed
        annotations:
          summary: The events topic was deleted and made again
          description: The new one is read from its start. Records that were unread in the old one are lost.
          runbook_url: docs/guides/runbook.md#tocsintopicreplaced

      - alert: TocsinTopicUnsafe
        expr: max by (topic) (tocsin_topic_warnings) > 0
        for: 10m
        labels:
          severity: warning
          team: feed
        annotations:
          summary: "Topic {{ $labels.topic }} may lose records"
          description: One of its settings is unsafe, or could not be checked. The worker's log says which.
          runbook_url: docs/guides/runbook.md#tocsintopicunsafe

      - alert: TocsinIncidentsStalled
        expr: |
          time() - max(tocsin_network_watermark_timestamp_seconds) > 900
          or absent(tocsin_network_watermark_timestamp_seconds) and on () up{job="tocsin"} == 1
        for: 5m
        labels:
          severity: critical
          team: feed
        annotations:
          summary: No incident can open
          description: The network stage is not running, or lacks the evidence of the last 15 minutes.
          runbook_url: docs/guides/runbook.md#tocsinincidentsstalled

      - alert: TocsinWorkerStalled
        expr: |
          max by (instance) (time() - tocsin_progress_timestamp_seconds) > 120
          or max by (instance) (tocsin_ready) == 0
        for: 5m
        labels:
          severity: critical
          team: feed
        annotations:
          summary: "Worker {{ $labels.instance }} is running but not working"
          description: It has made no progress, or has not been ready, for five minutes.
          runbook_url: docs/guides/runbook.md#tocsinworkerstalled

      - alert: TocsinWorkerMissing
        expr: up{job="tocsin"} == 0
        for: 5m
        labels:
          severity: warning
          team: feed
        annotations:
          summary: "Worker {{ $labels.instance }} does not answer"
          description: If it has stopped, any other workers have taken over its streams.
          runbook_url: docs/guides/runbook.md#tocsinworkermissing

      - alert: TocsinNoWorkers
        expr: absent(up{job="tocsin"} == 1)
        for: 2m
        labels:
          severity: critical
          team: feed
        annotations:
          summary: No worker answers
          description: No outbreak can be announced until one does.
          runbook_url: docs/guides/runbook.md#tocsinnoworkers
