# Incidents go to the epidemiologists, information to nobody, and the rest to those who run the feed.
# Replace the two webhooks with your own receivers: e-mail, a pager or a chat channel.
route:
  receiver: feed
  group_by: [alertname]
  group_wait: 30s
  group_interval: 5m
  repeat_interval: 12h
  routes:
    - matchers: ['severity="info"']
      receiver: nobody
    - matchers: ['team="epidemiology"']
      receiver: epidemiology
      group_by: [incident]
      group_wait: 0s
      group_interval: 1m
      repeat_interval: 24h
    - matchers: ['alertname=~"Tocsin.*WarmingUp|TocsinTopicUnsafe"'] # these last for weeks
      repeat_interval: 4d

# The cause is announced, and not each of its effects. Nothing holds back an incident.
inhibit_rules:
  - source_matchers: ['alertname="TocsinNoWorkers"']
    target_matchers: ['alertname="TocsinWorkerMissing"']
  - source_matchers: ['alertname=~"TocsinWorkerStalled|TocsinLag"']
    target_matchers: ['alertname=~"TocsinFeedSilent|TocsinEventsHeld"']
  - source_matchers: ['alertname="TocsinFacilityRejected"']
    target_matchers: ['alertname=~"TocsinFeedSilent|TocsinFacilityBlind"']
    equal: [facility]
  - source_matchers: ['alertname="TocsinFeedSilent"']
    target_matchers: ['alertname="TocsinFacilityBlind"']
    equal: [facility]

receivers:
  - name: epidemiology
    webhook_configs:
      - url: http://127.0.0.1:5001/epidemiology
        send_resolved: true
  - name: feed
    webhook_configs:
      - url: http://127.0.0.1:5001/feed
        send_resolved: true
  - name: nobody # these still show on Alertmanager's own page
