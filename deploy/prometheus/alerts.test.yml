# promtool test rules alerts.test.yml
# Each case asks which alerts are firing, so it also shows that no other is.
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: a link that is down or silent, once for a standby pair, and never in excluded time
    interval: 1m
    input_series:
      - { series: 'up{job="satlink"}', values: 1x9 }
      - { series: 'satlink_available{link="a", direction="rx", instance="1"}', values: 1 0x8 }
      - { series: 'satlink_available{link="a", direction="rx", instance="2"}', values: 1 0x8 }
      - { series: 'satlink_available{link="a", direction="both"}', values: 1 0x8 }
      - { series: 'satlink_silent{link="a", direction="rx"}', values: 0 1x8 }
      - { series: 'satlink_silent{link="b", direction="rx"}', values: 0 1x8 }
      - { series: 'satlink_silent{link="c", direction="rx", instance="1"}', values: 1x9 }
      - { series: 'satlink_silent{link="c", direction="rx", instance="2"}', values: 0x9 }
      - { series: 'satlink_excluded{link="a", direction="rx"}', values: 0x4 1x4 }
      - { series: 'satlink_excluded{link="b", direction="rx"}', values: 0x4 1x4 }
    alert_rule_test:
      - eval_time: 1m
        alertname: SatlinkLinkDown
        exp_alerts:
          - exp_labels: { link: a, direction: rx, severity: critical }
            exp_annotations: { summary: a rx is down, runbook: "docs/alerts.md#satlinklinkdown" }
    promql_expr_test:
      - { expr: &firing 'count by (alertname, link) (ALERTS{alertstate="firing"})', eval_time: 0m }
      - expr: *firing
        eval_time: 3m
        exp_samples:
          - { labels: '{alertname="SatlinkLinkDown", link="a"}', value: 1 }
          - { labels: '{alertname="SatlinkLinkSilent", link="b"}', value: 1 }
      - { expr: *firing, eval_time: 6m }

  - name: an outage between two scrapes, but no restart of the daemon
    interval: 15s
    input_series:
      - { series: 'up{job="satlink"}', values: 1x40 }
      - { series: 'satlink_available{link="a", direction="rx"}', values: 1x40 }
      - { series: 'satlink_unavailable_seconds_total{link="a", direction="rx", instance="1"}', values: 0x4 10x35 }
      - { series: 'satlink_unavailable_seconds_total{link="a", direction="rx", instance="2"}', values: 30x4 40x35 }
      - { series: 'satlink_unavailable_seconds_total{link="a", direction="both"}', values: 0x4 10x35 }
      - { series: 'satlink_unavailable_seconds_total{link="restarted", direction="rx"}', values: 50x4 0x24 14x10 }
    alert_rule_test:
      - eval_time: 2m
        alertname: SatlinkLinkDown
        exp_alerts:
          - exp_labels: { link: a, direction: rx, severity: critical }
            exp_annotations:
              summary: a rx has just had an outage
              runbook: "docs/alerts.md#satlinklinkdown"
    promql_expr_test:
      - { expr: *firing, eval_time: 1m }
      - { expr: *firing, eval_time: 4m }
      - expr: *firing
        eval_time: 8m
        exp_samples: [{ labels: '{alertname="SatlinkLinkDown", link="restarted"}', value: 1 }]

  - name: a budget burns, is nearly spent, is exceeded, and starts anew with the month
    interval: 1m
    input_series:
      - { series: 'up{job="satlink"}', values: 1x200 }
      - { series: 'satlink_objective_allowed_seconds{link="a", objective="o"}', values: 1000x200 }
      - series: 'satlink_objective_used_seconds{link="a", objective="o"}'
        values: 0x4 100x4 800x89 1001x79 0x20
      - { series: 'satlink_objective_allowed_outages{link="b", objective="o"}', values: 0x200 }
      - { series: 'satlink_objective_used_outages{link="b", objective="o"}', values: 0x189 1x10 }
    promql_expr_test:
      - { expr: *firing, eval_time: 7m }
      - expr: *firing
        eval_time: 12m
        exp_samples:
          - { labels: '{alertname="SatlinkBudgetBurningFast", link="a"}', value: 1 }
          - { labels: '{alertname="SatlinkBudgetNearlySpent", link="a"}', value: 1 }
      - expr: *firing
        eval_time: 170m
        exp_samples: [{ labels: '{alertname="SatlinkObjectiveExceeded", link="a"}', value: 1 }]
      - { expr: *firing, eval_time: 185m }
      - expr: *firing
        eval_time: 195m
        exp_samples: [{ labels: '{alertname="SatlinkObjectiveExceeded", link="b"}', value: 1 }]

  - name: coverage
    interval: 1m
    input_series:
      - { series: 'up{job="satlink"}', values: 1x70 }
      - { series: 'satlink_coverage_ratio{link="a", direction="rx", window="month"}', values: 0.94x70 }
      - { series: 'satlink_coverage_ratio{link="b", direction="rx", window="month"}', values: 0.95x70 }
      - { series: 'satlink_coverage_ratio{link="b", direction="rx", window="year"}', values: 0.2x70 }
      - { series: 'satlink_coverage_ratio{link="c", direction="rx", window="month"}', values: 0.5x70 }
      - { series: 'satlink_excluded{link="c", direction="rx"}', values: 1x70 }
    promql_expr_test:
      - { expr: *firing, eval_time: 59m }
      - expr: *firing
        eval_time: 61m
        exp_samples: [{ labels: '{alertname="SatlinkLowCoverage", link="a"}', value: 1 }]

  - name: a doubt, once for each link and kind, until it ends, and never in excluded time
    interval: 1m
    input_series:
      - { series: 'up{job="satlink"}', values: 1x9 }
      - { series: 'satlink_doubt{link="a", direction="rx", kind="field_stopped"}', values: _ 1x4 stale }
      - { series: 'satlink_doubt{link="a", direction="both", kind="field_stopped"}', values: _ 1x4 stale }
      - { series: 'satlink_doubt{link="a", direction="both", kind="unheard_direction"}', values: _x3 1x6 }
      - { series: 'satlink_doubt{link="b", direction="rx", kind="no_signal"}', values: 1x9 }
      - { series: 'satlink_excluded{link="b", direction="rx"}', values: 1x9 }
    alert_rule_test:
      - eval_time: 1m
        alertname: SatlinkFiguresInDoubt
        exp_alerts:
          - exp_labels: { link: a, kind: field_stopped, severity: warning }
            exp_annotations:
              summary: "The figures of a are in doubt: field_stopped"
              runbook: docs/alerts.md#satlinkfiguresindoubt
    promql_expr_test:
      - { expr: *firing, eval_time: 0m }
      - expr: *firing
        eval_time: 4m
        exp_samples: [{ labels: '{alertname="SatlinkFiguresInDoubt", link="a"}', value: 2 }]
      - expr: *firing
        eval_time: 7m
        exp_samples: [{ labels: '{alertname="SatlinkFiguresInDoubt", link="a"}', value: 1 }]

  - name: the daemon's own troubles
    interval: 1m
    input_series:
      - { series: 'up{job="satlink"}', values: 1x9 }
      - { series: 'satlink_source_up{source="broker"}', values: 1 0x8 }
      - { series: 'satlink_samples_refused_total{reason="future"}', values: 0 0 1x7 }
      - { series: 'satlink_samples_refused_total{reason="retained"}', values: 0+1x9 }
      - { series: satlink_store_failing, values: 0 1x8 }
      - { series: satlink_config_last_reload_successful, values: 1 0x8 }
      - { series: 'satlink_notifications_failing{receiver="mail"}', values: 0 1x8 }
    promql_expr_test:
      - { expr: *firing, eval_time: 1m }
      - expr: *firing
        eval_time: 7m
        exp_samples:
          - { labels: '{alertname="SatlinkSourceDown"}', value: 1 }
          - { labels: '{alertname="SatlinkSamplesRefused"}', value: 1 }
          - { labels: '{alertname="SatlinkStoreFailing"}', value: 1 }
          - { labels: '{alertname="SatlinkReloadFailed"}', value: 1 }
          - { labels: '{alertname="SatlinkNotificationsFailing"}', value: 1 }

  - name: a broker that may lose samples, and one that has, at the start or later
    interval: 1m
    input_series:
      - { series: 'up{job="satlink"}', values: 1x30 }
      - { series: process_start_time_seconds, values: 0x30 }
      - { series: 'satlink_source_at_risk{source="a", reason="qos_0"}', values: 1x4 stale }
      - { series: 'satlink_source_backlogs_lost_total{source="a"}', values: 1x19 2x10 }
      - { series: 'satlink_source_backlogs_lost_total{source="b"}', values: 0x30 }
    promql_expr_test:
      - expr: *firing
        eval_time: 2m
        exp_samples:
          - { labels: '{alertname="SatlinkSourceAtRisk"}', value: 1 }
          - { labels: '{alertname="SatlinkBacklogLost"}', value: 1 }
      - { expr: *firing, eval_time: 15m }
      - expr: *firing
        eval_time: 21m
        exp_samples: [{ labels: '{alertname="SatlinkBacklogLost"}', value: 1 }]

  - name: a daemon that does not answer, and one that is not even a target
    interval: 1m
    input_series:
      - { series: 'up{job="satlink", instance="1"}', values: 1 0x3 stale }
    promql_expr_test:
      - { expr: *firing, eval_time: 1m }
      - expr: *firing
        eval_time: 3m
        exp_samples: &absent [{ labels: '{alertname="SatlinkDaemonAbsent"}', value: 1 }]
      - { expr: *firing, eval_time: 9m, exp_samples: *absent }

  - name: a sun transit three days ahead
    interval: 1m
    input_series:
      - { series: 'up{job="satlink"}', values: 1x9 }
      - { series: 'satlink_sun_transit_start_timestamp_seconds{link="a"}', values: 259500x9 }
    promql_expr_test:
      - { expr: *firing, eval_time: 4m }
      - expr: *firing
        eval_time: 6m
        exp_samples: [{ labels: '{alertname="SatlinkSunTransitSoon", link="a"}', value: 1 }]
