# For `promtool test rules`. Series have one value a minute.
rule_files: [../../deploy/prometheus/rules.yml]
evaluation_interval: 1m

tests:
  - name: a trend fires at once, outlasts a restart of the monitor, and resolves
    interval: 1m
    input_series:
      - {series: 'record_monitor_alarm{instance="m", stream="a#t", kind="rising"}', values: "0 1 stale _ 1 0"}
      - {series: 'record_monitor_alarms_total{instance="m", stream="a#t", kind="rising"}', values: "0 1 stale _ 1x20"}
      - {series: 'record_monitor_alarm_provisional{instance="m", stream="a#t"}', values: "0 0 stale _ 0 0"}
    alert_rule_test:
      - {eval_time: 0m, alertname: RecordMonitorTrend}
      - eval_time: 1m
        alertname: RecordMonitorTrend
        exp_alerts: &rising
          - exp_labels: {instance: m, stream: "a#t", kind: rising, severity: warning}
            exp_annotations: {summary: "a#t is rising", page: "http://m/#stream=a%23t"}
      - {eval_time: 3m, alertname: RecordMonitorTrend, exp_alerts: *rising}
      - {eval_time: 5m, alertname: RecordMonitorTrend}
      - {eval_time: 1m, alertname: RecordMonitorProvisionalTrend}
      - {eval_time: 1m, alertname: RecordMonitorBriefTrend}
      - {eval_time: 5m, alertname: RecordMonitorBriefTrend}

  - name: provisional and brief alarms have a lower severity
    interval: 1m
    input_series:
      - {series: 'record_monitor_alarm{instance="m", stream="a", kind="falling"}', values: "0 1"}
      - {series: 'record_monitor_alarm_provisional{instance="m", stream="a"}', values: "0 1"}
      - {series: 'record_monitor_alarm{instance="m", stream="b", kind="rising"}', values: "0 0"}
      - {series: 'record_monitor_alarms_total{instance="m", stream="b", kind="rising"}', values: "0 1"}
    alert_rule_test:
      - {eval_time: 1m, alertname: RecordMonitorTrend}
      - eval_time: 1m
        alertname: RecordMonitorProvisionalTrend
        exp_alerts:
          - exp_labels: {instance: m, stream: a, kind: falling, severity: info}
            exp_annotations: {summary: "a is falling, judged on a short history", page: "http://m/#stream=a"}
      - eval_time: 1m
        alertname: RecordMonitorBriefTrend
        exp_alerts:
          - exp_labels: {instance: m, stream: b, kind: rising, severity: info}
            exp_annotations: {summary: "b was briefly rising", page: "http://m/#stream=b"}

  - name: a mute holds back every alert on its stream, until it runs out
    interval: 1m
    input_series:
      - {series: 'record_monitor_muted{instance="m", stream="a"}', values: "1 1 stale _ 1 0"}
      - {series: 'record_monitor_alarm{instance="m", stream="a", kind="rising"}', values: "0 1 stale _ 1 1"}
      - {series: 'record_monitor_alarm{instance="m", stream="a", kind="falling"}', values: "0x5"}
      - {series: 'record_monitor_alarms_total{instance="m", stream="a", kind="falling"}', values: "0 1x4"}
      - {series: 'record_monitor_settled{instance="m", stream="a"}', values: "1x5"}
      - {series: 'record_monitor_silent{instance="m", stream="a"}', values: "1x5"}
      - {series: 'record_monitor_last_seen_timestamp_seconds{instance="m", stream="a"}', values: "0x5"}
      - {series: 'record_monitor_muted{instance="m", stream="young"}', values: "1x5"}
      - {series: 'record_monitor_alarm{instance="m", stream="young", kind="rising"}', values: "1x5"}
      - {series: 'record_monitor_alarm_provisional{instance="m", stream="young"}', values: "1x5"}
    alert_rule_test:
      - {eval_time: 1m, alertname: RecordMonitorTrend}
      - {eval_time: 3m, alertname: RecordMonitorTrend}
      - {eval_time: 1m, alertname: RecordMonitorProvisionalTrend}
      - {eval_time: 1m, alertname: RecordMonitorBriefTrend}
      - {eval_time: 3m, alertname: RecordMonitorSettled}
      - {eval_time: 3m, alertname: RecordMonitorStreamSilent}
      - eval_time: 5m
        alertname: RecordMonitorTrend
        exp_alerts:
          - exp_labels: {instance: m, stream: a, kind: rising, severity: warning}
            exp_annotations: {summary: "a is rising", page: "http://m/#stream=a"}
      - eval_time: 5m
        alertname: RecordMonitorSettled
        exp_alerts:
          - exp_labels: {instance: m, stream: a, severity: info}
            exp_annotations: {summary: "a has settled at a new level", page: "http://m/#stream=a"}

  - name: the monitor's own verdict on silence stands, so a sleeping sensor is not accused
    interval: 1m
    input_series:
      - {series: 'record_monitor_ready{instance="m"}', values: "1x30"}
      - {series: 'record_monitor_silent_devices{instance="m"}', values: "0 1x29"}
      - {series: 'record_monitor_last_seen_timestamp_seconds{instance="m", stream="dead"}', values: "0x30"}
      - {series: 'record_monitor_silent{instance="m", stream="dead"}', values: "0 1x29"}
      - {series: 'record_monitor_last_seen_timestamp_seconds{instance="m", stream="asleep"}', values: "0x30"}
      - {series: 'record_monitor_mean_interval_seconds{instance="m", stream="asleep"}', values: "10x30"}
      - {series: 'record_monitor_silent{instance="m", stream="asleep"}', values: "0x30"}
    alert_rule_test:
      - {eval_time: 0m, alertname: RecordMonitorStreamSilent}
      - eval_time: 20m
        alertname: RecordMonitorStreamSilent
        exp_alerts:
          - exp_labels: {instance: m, stream: dead, severity: warning}
            exp_annotations: {summary: "dead has been silent for 20m 0s", page: "http://m/#stream=dead"}

  - name: on a cluster's worker silence is judged by each stream's pace, and only while it can hear
    interval: 1m
    input_series:
      - {series: 'record_monitor_ready{instance="m"}', values: "1x30 0x10"}
      - {series: 'record_monitor_last_seen_timestamp_seconds{instance="m", stream="dead"}', values: "0x40"}
      - {series: 'record_monitor_mean_interval_seconds{instance="m", stream="dead"}', values: "10x40"}
      - {series: 'record_monitor_last_seen_timestamp_seconds{instance="m", stream="hourly"}', values: "0x40"}
      - {series: 'record_monitor_mean_interval_seconds{instance="m", stream="hourly"}', values: "3600x40"}
      - {series: 'record_monitor_last_seen_timestamp_seconds{instance="m", stream="alive"}', values: "0+60x40"}
      - {series: 'record_monitor_mean_interval_seconds{instance="m", stream="alive"}', values: "60x40"}
    alert_rule_test:
      - {eval_time: 14m, alertname: RecordMonitorStreamSilent}
      - eval_time: 20m
        alertname: RecordMonitorStreamSilent
        exp_alerts:
          - exp_labels: {instance: m, stream: dead, severity: warning}
            exp_annotations: {summary: "dead has been silent for 20m 0s", page: "http://m/#stream=dead"}
      - {eval_time: 35m, alertname: RecordMonitorStreamSilent}

  - name: each way of being blind has one critical alert
    interval: 1m
    input_series:
      - {series: 'up{job="record-monitor", instance="down"}', values: "0x5"}
      - {series: 'record_monitor_connected{instance="cut"}', values: "0x5"}
      - {series: 'record_monitor_ready{instance="cut"}', values: "0x5"}
      - {series: 'record_monitor_connected{instance="full"}', values: "1x5"}
      - {series: 'record_monitor_ready{instance="full"}', values: "0x5"}
    alert_rule_test:
      - {eval_time: 1m, alertname: RecordMonitorDisconnected}
      - eval_time: 3m
        alertname: RecordMonitorDown
        exp_alerts:
          - exp_labels: {job: record-monitor, instance: down, severity: critical}
            exp_annotations: {summary: "The monitor does not answer Prometheus"}
      - eval_time: 3m
        alertname: RecordMonitorDisconnected
        exp_alerts:
          - exp_labels: {instance: cut, severity: critical}
            exp_annotations: {summary: "The monitor has no connection to its broker", page: "http://cut/#view=input"}
      - eval_time: 3m
        alertname: RecordMonitorNotReady
        exp_alerts:
          - exp_labels: {instance: full, severity: critical}
            exp_annotations: {summary: "The monitor cannot subscribe, or cannot write its state", page: "http://full/#view=input"}

  - name: harmless skips alert no one
    interval: 1m
    input_series:
      - {series: 'record_monitor_skipped_total{instance="m", reason="redelivered"}', values: "0+9x5"}
      - {series: 'record_monitor_skipped_total{instance="m", reason="retained"}', values: "0+9x5"}
      - {series: 'record_monitor_skipped_total{instance="m", reason="ignored"}', values: "0+9x5"}
      - {series: 'record_monitor_skipped_total{instance="m", reason="no_numbers"}', values: "0+9x5"}
      - {series: 'record_monitor_skipped_total{instance="m", reason="gap"}', values: "0+9x5"}
      - {series: 'record_monitor_skipped_total{instance="m", reason="too_large"}', values: "7x5"}
      - {series: 'record_monitor_skipped_total{instance="m", reason="malformed"}', values: "0+1x5"}
      - {series: 'record_monitor_skipped_total{instance="m", reason="stream_limit"}', values: "0+1x5"}
    alert_rule_test:
      - eval_time: 5m
        alertname: RecordMonitorInputSkipped
        exp_alerts:
          - exp_labels: {instance: m, reason: stream_limit, severity: warning}
            exp_annotations: {summary: "Input is being skipped: stream_limit", page: "http://m/#view=input"}
      - eval_time: 5m
        alertname: RecordMonitorInputMalformed
        exp_alerts:
          - exp_labels: {instance: m, reason: malformed, severity: info}
            exp_annotations: {summary: "Some payloads cannot be read", page: "http://m/#view=input"}

  - name: lost messages and undelivered alarms are reported
    interval: 1m
    input_series:
      - {series: 'record_monitor_sessions_lost_total{instance="m"}', values: "0 1x30"}
      - {series: 'record_monitor_webhook_rejected_total{instance="m"}', values: "0 1x30"}
      - {series: 'record_monitor_mqtt_rejected_total{instance="m"}', values: "0 1x30"}
      - {series: 'record_monitor_outbox{instance="m", channel="webhook"}', values: "2x30"}
      - {series: 'record_monitor_outbox{instance="m", channel="mqtt"}', values: "1x5 0x25"}
    alert_rule_test:
      - eval_time: 2m
        alertname: RecordMonitorSessionLost
        exp_alerts:
          - exp_labels: {instance: m, severity: warning}
            exp_annotations: {summary: "The broker forgot the monitor's session, and the messages queued in it"}
      - {eval_time: 20m, alertname: RecordMonitorSessionLost}
      - eval_time: 2m
        alertname: RecordMonitorWebhookRejected
        exp_alerts:
          - exp_labels: {instance: m, severity: warning}
            exp_annotations: {summary: "The webhook rejected an alarm; the monitor's log names it"}
      - eval_time: 2m
        alertname: RecordMonitorBrokerRejected
        exp_alerts:
          - exp_labels: {instance: m, severity: warning}
            exp_annotations: {summary: "The broker refused to take an event; the monitor's log says why"}
      - eval_time: 11m
        alertname: RecordMonitorAlarmsUndelivered
        exp_alerts:
          - exp_labels: {instance: m, channel: webhook, severity: warning}
            exp_annotations: {summary: "Alarms wait for delivery by webhook"}
