# docs/alerts.md has a runbook for each. Link rules aggregate by link and direction, so two daemons
# on one feed raise one alert.
groups:
  - name: satlink-links
    rules:
      # A short outage can begin and end between two scrapes, and then shows only in the counter.
      - alert: SatlinkLinkDown
        expr: |
          (
            min by (link, direction) (satlink_available{direction!="both"}) == 0
            or max by (link, direction) (increase(satlink_unavailable_seconds_total{direction!="both"}[2m])) > 0
          )
          unless on (link) satlink_excluded == 1
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.link }} {{ $labels.direction }} {{ if $value }}has just had an outage{{ else }}is down{{ end }}"
          runbook: docs/alerts.md#satlinklinkdown

      - alert: SatlinkLinkSilent
        expr: |
          min by (link, direction) (satlink_silent{direction!="both"}) == 1
          unless on (link, direction) satlink_available == 0
          unless on (link) satlink_excluded == 1
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.link }} {{ $labels.direction }} sends no usable samples"
          runbook: docs/alerts.md#satlinklinksilent

      - alert: SatlinkBudgetBurningFast
        expr: |
          max by (link, direction, objective) (
            (satlink_objective_used_seconds - min_over_time(satlink_objective_used_seconds[1h]))
            / satlink_objective_allowed_seconds
          ) > 0.1
          unless on (link) satlink_excluded == 1
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.link }} {{ $labels.direction }} used {{ $value | humanizePercentage }} of {{ $labels.objective }} within an hour"
          runbook: docs/alerts.md#satlinkbudgetburningfast

      # To add up across links, start from this and not from the counter, which a pair has twice.
      - record: satlink:unavailable_seconds:increase1h
        expr: max by (link, direction, cause) (increase(satlink_unavailable_seconds_total[1h]))

      - record: satlink:objective_used:ratio
        expr: |
          max by (link, direction, objective) (
            (satlink_objective_used_seconds > 0) / satlink_objective_allowed_seconds
            or (satlink_objective_used_outages > 0) / satlink_objective_allowed_outages
          )

      - alert: SatlinkBudgetNearlySpent
        expr: satlink:objective_used:ratio >= 0.8 <= 1
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.link }} {{ $labels.direction }} has used {{ $value | humanizePercentage }} of {{ $labels.objective }}"
          runbook: docs/alerts.md#satlinkbudgetnearlyspent

      - alert: SatlinkObjectiveExceeded
        expr: satlink:objective_used:ratio > 1
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.link }} {{ $labels.direction }} has exceeded {{ $labels.objective }}"
          runbook: docs/alerts.md#satlinkobjectiveexceeded

      - alert: SatlinkLowCoverage
        expr: |
          max by (link, direction) (satlink_coverage_ratio{window="month", direction!="both"}) < 0.95
          unless on (link) satlink_excluded == 1
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.link }} {{ $labels.direction }} was observed for only {{ $value | humanizePercentage }} of this month"
          runbook: docs/alerts.md#satlinklowcoverage

      # By link, since `both` repeats the doubts of its directions.
      - alert: SatlinkFiguresInDoubt
        expr: |
          max by (link, kind) (satlink_doubt) == 1
          unless on (link) satlink_excluded == 1
        labels: { severity: warning }
        annotations:
          summary: "The figures of {{ $labels.link }} are in doubt: {{ $labels.kind }}"
          runbook: docs/alerts.md#satlinkfiguresindoubt

      - alert: SatlinkSunTransitSoon
        expr: max by (link, direction) (satlink_sun_transit_start_timestamp_seconds) - time() < 3 * 86400
        labels: { severity: info }
        annotations:
          summary: "{{ $labels.link }} {{ $labels.direction }} has a sun transit within three days"
          runbook: docs/alerts.md#satlinksuntransitsoon

  - name: satlink-daemon
    rules:
      - alert: SatlinkSourceDown
        expr: satlink_source_up == 0
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "The source {{ $labels.source }} is down"
          runbook: docs/alerts.md#satlinksourcedown

      - alert: SatlinkSourceAtRisk
        expr: satlink_source_at_risk == 1
        labels: { severity: warning }
        annotations:
          summary: "The source {{ $labels.source }} would lose samples in a break: {{ $labels.reason }}"
          runbook: docs/alerts.md#satlinksourceatrisk

      # A loss is often found at the daemon's start, and the counter is then never seen at 0.
      - alert: SatlinkBacklogLost
        expr: |
          increase(satlink_source_backlogs_lost_total[10m]) > 0
          or satlink_source_backlogs_lost_total > 0
          and on (job, instance) time() - process_start_time_seconds < 600
        labels: { severity: warning }
        annotations:
          summary: "The broker of {{ $labels.source }} did not keep what came while the monitor was away"
          runbook: docs/alerts.md#satlinkbackloglost

      - alert: SatlinkSamplesRefused
        expr: increase(satlink_samples_refused_total{reason!="retained"}[10m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "Samples from {{ $labels.source }} are refused: {{ $labels.reason }}"
          runbook: docs/alerts.md#satlinksamplesrefused

      - alert: SatlinkStoreFailing
        expr: satlink_store_failing == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "The store of {{ $labels.instance }} is failing"
          runbook: docs/alerts.md#satlinkstorefailing

      - alert: SatlinkReloadFailed
        expr: satlink_config_last_reload_successful == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} refused its new settings"
          runbook: docs/alerts.md#satlinkreloadfailed

      - alert: SatlinkNotificationsFailing
        expr: satlink_notifications_failing == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "Notifications do not reach {{ $labels.receiver }}"
          runbook: docs/alerts.md#satlinknotificationsfailing

      - alert: SatlinkDaemonAbsent
        expr: up{job="satlink"} == 0 or absent(up{job="satlink"})
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "The monitor is not running, or cannot be reached"
          runbook: docs/alerts.md#satlinkdaemonabsent
