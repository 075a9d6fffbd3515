# promtool test rules deploy/prometheus/alerts.test.yml

rule_files:
  - alerts.yml

tests:
  - name: No alert fires for healthy, paused, new or briefly throttled shops
    interval: 1m
    input_series:
      - series: up{job="tidemark"}
        values: 1x60
      - series: tidemark_shops{job="tidemark", overall="healthy"}
        values: 1x60
      - series: tidemark_shop_caught_up{job="tidemark", shop="a", status="healthy", delivery="healthy"}
        values: 1x60
      - series: tidemark_shop_caught_up{job="tidemark", shop="b", status="paused", delivery="none"}
        values: 0x60
      - series: tidemark_shop_caught_up{job="tidemark", shop="c", status="new", delivery="healthy"}
        values: 0x60
      - series: tidemark_shop_caught_up{job="tidemark", shop="d", status="throttled", delivery="healthy"}
        values: _x30 0x10 stale
      - series: tidemark_deliveries{job="tidemark", status="dead"}
        values: 0x60
      - series: tidemark_deliveries{job="tidemark", status="pending"}
        values: 9x60
      - series: tidemark_queue_depth{job="tidemark", queue="alerts"}
        values: 0x35 1x4 0x20
    alert_rule_test:
      - eval_time: 40m
        alertname: TidemarkDown
        exp_alerts: []
      - eval_time: 40m
        alertname: TidemarkNotScraped
        exp_alerts: []
      - eval_time: 40m
        alertname: TidemarkPollsNoShop
        exp_alerts: []
      - eval_time: 40m
        alertname: TidemarkShopNotRead
        exp_alerts: []
      - eval_time: 40m
        alertname: TidemarkShopNotDelivered
        exp_alerts: []
      - eval_time: 40m
        alertname: TidemarkDeadDeliveries
        exp_alerts: []
      - eval_time: 40m
        alertname: TidemarkAlertsNotSent
        exp_alerts: []

  - name: TidemarkDown fires when a process stops responding
    interval: 1m
    input_series:
      - series: up{job="tidemark", instance="web"}
        values: 1x4 0x20
    alert_rule_test:
      - eval_time: 6m
        alertname: TidemarkDown
        exp_alerts: []
      - eval_time: 8m
        alertname: TidemarkDown
        exp_alerts:
          - exp_labels: { job: tidemark, severity: critical, instance: web }
            exp_annotations:
              summary: web has stopped, has lost its database, is outdated or rejects the key.

  - name: TidemarkNotScraped fires when no metrics are scraped
    interval: 1m
    input_series:
      - series: up{job="other"}
        values: 1x10
    alert_rule_test:
      - eval_time: 6m
        alertname: TidemarkNotScraped
        exp_alerts:
          - exp_labels: { job: tidemark, severity: critical }
            exp_annotations:
              summary: No process reports Tidemark's metrics, so no other rule can fire.

  - name: TidemarkPollsNoShop fires when no shop is polled
    interval: 1m
    input_series:
      - series: tidemark_shops{job="tidemark", overall="healthy"}
        values: 0x40
      - series: tidemark_shops{job="tidemark", overall="paused"}
        values: 3x40
    alert_rule_test:
      - eval_time: 31m
        alertname: TidemarkPollsNoShop
        exp_alerts:
          - exp_labels: { job: tidemark, severity: warning }
            exp_annotations:
              summary: Every shop is paused or uninstalled, or Tidemark was started on an empty database.

  - name: TidemarkShopNotRead fires once per shop across statuses and processes
    interval: 1m
    input_series:
      - series: tidemark_shop_caught_up{job="tidemark", instance="web", shop="a", status="late", delivery="healthy"}
        values: 0x20
      - series: tidemark_shop_caught_up{job="tidemark", instance="worker", shop="a", status="late", delivery="healthy"}
        values: 0x20
      - series: tidemark_shop_caught_up{job="tidemark", shop="b", status="throttled", delivery="healthy"}
        values: 0x7 stale
      - series: tidemark_shop_caught_up{job="tidemark", shop="b", status="failing", delivery="healthy"}
        values: _x8 0x12
      - series: tidemark_shop_caught_up{job="tidemark", shop="c", status="reconnect", delivery="healthy"}
        values: 0x20
    alert_rule_test:
      - eval_time: 16m
        alertname: TidemarkShopNotRead
        exp_alerts:
          - exp_labels: { job: tidemark, severity: critical, shop: a }
            exp_annotations:
              summary: a is not being read from Shopify. Its page in the dashboard says why.
          - exp_labels: { job: tidemark, severity: critical, shop: b }
            exp_annotations:
              summary: b is not being read from Shopify. Its page in the dashboard says why.
          - exp_labels: { job: tidemark, severity: critical, shop: c }
            exp_annotations:
              summary: c is not being read from Shopify. Its page in the dashboard says why.

  - name: TidemarkShopNotDelivered fires when a shop's records are not delivered
    interval: 1m
    input_series:
      - series: tidemark_shop_caught_up{job="tidemark", shop="a", status="healthy", delivery="none"}
        values: 0x20
      - series: tidemark_shop_caught_up{job="tidemark", shop="b", status="healthy", delivery="behind"}
        values: 0x20
      - series: tidemark_shop_caught_up{job="tidemark", shop="c", status="paused", delivery="failing"}
        values: 0x20
    alert_rule_test:
      - eval_time: 11m
        alertname: TidemarkShopNotDelivered
        exp_alerts:
          - exp_labels: { job: tidemark, severity: critical, shop: a }
            exp_annotations:
              summary: The records of a are not reaching a destination. Its page in the dashboard says why.
          - exp_labels: { job: tidemark, severity: critical, shop: b }
            exp_annotations:
              summary: The records of b are not reaching a destination. Its page in the dashboard says why.
          - exp_labels: { job: tidemark, severity: critical, shop: c }
            exp_annotations:
              summary: The records of c are not reaching a destination. Its page in the dashboard says why.

  - name: Alerts fire for missing records while the alerts queue is blocked
    interval: 1m
    input_series:
      - series: tidemark_deliveries{job="tidemark", instance="web", status="dead"}
        values: 2x40
      - series: tidemark_deliveries{job="tidemark", instance="worker", status="dead"}
        values: 2x40
      - series: tidemark_open_incidents{job="tidemark", kind="set_aside"}
        values: 1x40
      - series: tidemark_open_incidents{job="tidemark", kind="count_differs"}
        values: 0x40
      - series: tidemark_open_incidents{job="tidemark", kind="throttled"}
        values: 1x40
      - series: tidemark_queue_depth{job="tidemark", queue="alerts"}
        values: 1x40
    alert_rule_test:
      - eval_time: 1m
        alertname: TidemarkDeadDeliveries
        exp_alerts:
          - exp_labels: { job: tidemark, severity: critical }
            exp_annotations:
              summary: 'Deliveries that failed their last retry: 2. Fix the destination and replay them.'
      - eval_time: 6m
        alertname: TidemarkOpenIncident
        exp_alerts:
          - exp_labels: { job: tidemark, severity: warning, kind: set_aside }
            exp_annotations:
              summary: Records may be missing, since an incident of the kind set_aside is open.
      - eval_time: 31m
        alertname: TidemarkAlertsNotSent
        exp_alerts:
          - exp_labels: { job: tidemark, severity: warning }
            exp_annotations:
              summary: Tidemark's own alerts are waiting. Test its alert channels, and check that a worker runs.
