# Alert rules for Tidemark. They expect it to be scraped as the job "tidemark", as in scrape.yml.
# Every process reports the same values, so the rules aggregate with max.

groups:
  - name: tidemark
    rules:
      - alert: TidemarkDown
        expr: up{job="tidemark"} == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: '{{ $labels.instance }} has stopped, has lost its database, is outdated or rejects the key.'

      # Without this rule, a scrape misconfiguration would prevent all other rules from firing.
      - alert: TidemarkNotScraped
        expr: absent(tidemark_shops{job="tidemark"})
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: No process reports Tidemark's metrics, so no other rule can fire.

      - alert: TidemarkPollsNoShop
        expr: sum by (job) (tidemark_shops{overall!~"paused|uninstalled"}) == 0
        for: 30m
        labels:
          severity: warning
        annotations:
          summary: Every shop is paused or uninstalled, or Tidemark was started on an empty database.

      # The status label is dropped, so that a change between unhealthy statuses does not reset the `for` timer.
      # A single throttled request sets the throttled status for 10 minutes.
      - alert: TidemarkShopNotRead
        expr: max by (job, shop) (tidemark_shop_caught_up{status!~"healthy|new|paused"}) == 0
        for: 15m
        labels:
          severity: critical
        annotations:
          summary: '{{ $labels.shop }} is not being read from Shopify. Its page in the dashboard says why.'

      - alert: TidemarkShopNotDelivered
        expr: >
          max by (job, shop) (
            tidemark_shop_caught_up{delivery!~"healthy|none"}
            or tidemark_shop_caught_up{delivery="none", status!="paused"}
          ) == 0
        for: 10m
        labels:
          severity: critical
        annotations:
          summary: The records of {{ $labels.shop }} are not reaching a destination. Its page in the dashboard says why.

      - alert: TidemarkDeadDeliveries
        expr: max by (job) (tidemark_deliveries{status="dead"}) > 0
        labels:
          severity: critical
        annotations:
          summary: 'Deliveries that failed their last retry: {{ $value }}. Fix the destination and replay them.'

      # A shop can be caught up while an incident of these kinds is open.
      - alert: TidemarkOpenIncident
        expr: >
          max by (job, kind) (
            tidemark_open_incidents{kind=~"set_aside|count_differs|crm_differs|uninstalled|destination_gone|destination_failing"}
          ) > 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: Records may be missing, since an incident of the kind {{ $labels.kind }} is open.

      - alert: TidemarkAlertsNotSent
        expr: max by (job) (tidemark_queue_depth{queue="alerts"}) > 0
        for: 30m
        labels:
          severity: warning
        annotations:
          summary: Tidemark's own alerts are waiting. Test its alert channels, and check that a worker runs.
