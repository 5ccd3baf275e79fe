# Severities: `critical` if the monitor is blind, `warning` if someone should look, `info` if it can wait.
groups:
  - name: record-monitor-streams
    rules:
      # The monitor has weighed the evidence already, so these have no `for`.
      # last_over_time carries an alert, and a mute, across a restart of the monitor.
      - alert: RecordMonitorTrend
        expr: |
          last_over_time(record_monitor_alarm[5m]) == 1
            unless ignoring (kind) last_over_time(record_monitor_alarm_provisional[5m]) == 1
            unless ignoring (kind) last_over_time(record_monitor_muted[5m]) == 1
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.stream }} is {{ $labels.kind }}"
          page: &page "http://{{ $labels.instance }}/#stream={{ $labels.stream | urlquery }}"

      - alert: RecordMonitorProvisionalTrend
        expr: |
          last_over_time(record_monitor_alarm[5m]) == 1
            and ignoring (kind) last_over_time(record_monitor_alarm_provisional[5m]) == 1
            unless ignoring (kind) last_over_time(record_monitor_muted[5m]) == 1
        labels:
          severity: info
        annotations:
          summary: "{{ $labels.stream }} is {{ $labels.kind }}, judged on a short history"
          page: *page

      # On a fast stream a whole episode can pass between two scrapes.
      - alert: RecordMonitorBriefTrend
        expr: |
          increase(record_monitor_alarms_total[4m]) > 0
            unless max_over_time(record_monitor_alarm[5m]) == 1
            unless ignoring (kind) max_over_time(record_monitor_muted[5m]) == 1
        labels:
          severity: info
        annotations:
          summary: "{{ $labels.stream }} was briefly {{ $labels.kind }}"
          page: *page

      # The alarm has ended, but what it found has not gone away.
      - alert: RecordMonitorSettled
        expr: |
          last_over_time(record_monitor_settled[5m]) == 1
            unless last_over_time(record_monitor_muted[5m]) == 1
        labels:
          severity: info
        annotations:
          summary: "{{ $labels.stream }} has settled at a new level"
          page: *page

      # The service judges silence itself. A cluster's workers do not, so after `or` comes a plain rule for them:
      # quiet for ten minutes and for five usual intervals, and then for five minutes in which they could hear.
      - alert: RecordMonitorStreamSilent
        expr: |
          time() - last_over_time(record_monitor_last_seen_timestamp_seconds[5m])
            and last_over_time(record_monitor_silent[5m]) == 1
            unless last_over_time(record_monitor_muted[5m]) == 1
          or
          time() - record_monitor_last_seen_timestamp_seconds
            > clamp_min(5 * record_monitor_mean_interval_seconds, 600) + 300
            and ignoring (stream) min_over_time(record_monitor_ready[5m]) == 1
            unless ignoring (stream) record_monitor_silent_devices
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.stream }} has been silent for {{ $value | humanizeDuration }}"
          page: *page

  - name: record-monitor-service
    rules:
      - alert: RecordMonitorDown
        expr: up{job="record-monitor"} == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "The monitor does not answer Prometheus"

      - alert: RecordMonitorDisconnected
        expr: record_monitor_connected == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "The monitor has no connection to its broker"
          page: &input "http://{{ $labels.instance }}/#view=input"

      - alert: RecordMonitorNotReady
        expr: record_monitor_ready == 0 and record_monitor_connected == 1
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "The monitor cannot subscribe, or cannot write its state"
          page: *input

      # Only the reasons that lose readings. Redeliveries, retained messages, status words and
      # whatever a rule leaves out are skipped on purpose.
      - alert: RecordMonitorInputSkipped
        expr: |
          increase(record_monitor_skipped_total{reason=~"too_large|too_deep|too_many_fields|ambiguous|stream_limit"}[15m]) > 0
        labels:
          severity: warning
        annotations:
          summary: "Input is being skipped: {{ $labels.reason }}"
          page: *input

      # Lower, because under `#` a camera's pictures count too.
      - alert: RecordMonitorInputMalformed
        expr: increase(record_monitor_skipped_total{reason="malformed"}[15m]) > 0
        labels:
          severity: info
        annotations:
          summary: "Some payloads cannot be read"
          page: *input

      - alert: RecordMonitorSessionLost
        expr: increase(record_monitor_sessions_lost_total[15m]) > 0
        labels:
          severity: warning
        annotations:
          summary: "The broker forgot the monitor's session, and the messages queued in it"

      - alert: RecordMonitorAlarmsUndelivered
        expr: record_monitor_outbox > 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "Alarms wait for delivery by {{ $labels.channel }}"

      - alert: RecordMonitorWebhookRejected
        expr: increase(record_monitor_webhook_rejected_total[15m]) > 0
        labels:
          severity: warning
        annotations:
          summary: "The webhook rejected an alarm; the monitor's log names it"

      - alert: RecordMonitorBrokerRejected
        expr: increase(record_monitor_mqtt_rejected_total[15m]) > 0
        labels:
          severity: warning
        annotations:
          summary: "The broker refused to take an event; the monitor's log says why"
