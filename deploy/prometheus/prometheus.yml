# For the Compose stack.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [rules.yml]

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["alertmanager:9093"]

scrape_configs:
  - job_name: tocsin
    # The name has an address for each worker.
    dns_sd_configs:
      - {names: [worker], type: A, port: 9464}
  # It has no target unless the profile `hl7` is on.
  - job_name: tocsin-listener
    dns_sd_configs:
      - {names: [listener], type: A, port: 9465}
