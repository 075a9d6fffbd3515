# Add this to prometheus.yml. The credentials file contains a read-only API key.

rule_files:
  - /opt/tidemark/node_modules/tidemark/deploy/prometheus/alerts.yml

scrape_configs:
  - job_name: tidemark
    scrape_interval: 1m
    scrape_timeout: 30s
    authorization:
      credentials_file: /etc/prometheus/tidemark-key
    static_configs:
      - targets: ['127.0.0.1:3000']
