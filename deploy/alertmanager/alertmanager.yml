# Outbreaks go to the epidemiologists, and everything else to those who run the feed.
# Replace the two webhooks with your own receivers: e-mail, a pager or a chat channel.
route:
  receiver: feed
  group_by: [alertname]
  group_wait: 30s
  group_interval: 5m
  repeat_interval: 12h
  routes:
    - matchers: ['team="epidemiology"']
      receiver: epidemiology
      group_by: [facility, syndrome]
      group_wait: 0s
      group_interval: 1m
      repeat_interval: 24h

# The cause is announced, and not each of its effects. Nothing holds back an outbreak.
inhibit_rules:
  - source_matchers: ['alertname="TocsinNoWorkers"']
    target_matchers: ['alertname="TocsinWorkerMissing"']
  - source_matchers: ['alertname=~"TocsinWorkerStalled|TocsinLag"']
    target_matchers: ['alertname="TocsinFeedSilent"']

receivers:
  - name: epidemiology
    webhook_configs:
      - url: http://127.0.0.1:5001/epidemiology
        send_resolved: true
  - name: feed
    webhook_configs:
      - url: http://127.0.0.1:5001/feed
        send_resolved: true
