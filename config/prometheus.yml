# Scrapes kods-tracker and evaluates its alerts. Use it as it is, or copy its parts into your own file.
global:
  scrape_interval: 30s
  evaluation_interval: 30s

rule_files:
  - prometheus_rules.yml

scrape_configs:
  # The rules and the dashboard look for this job name.
  - job_name: kods
    static_configs:
      # service.metrics of each daemon.
      - targets: ["127.0.0.1:9570"]

# alerting:
#   alertmanagers:
#     - static_configs:
#         - targets: ["127.0.0.1:9093"]
