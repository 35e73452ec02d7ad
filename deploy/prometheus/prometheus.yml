global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: satlink  # the alerts rely on this name
    static_configs:
      - targets: ["satlink:9579"]  # outside Compose: 127.0.0.1:9579
    # With a read token:
    # authorization:
    #   credentials_file: /etc/prometheus/satlink-read-token

# To have alerts sent to people:
# alerting:
#   alertmanagers:
#     - static_configs:
#         - targets: ["127.0.0.1:9093"]
