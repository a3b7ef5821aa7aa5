# Prometheus alerts for servers scraped as the job "milepost".
groups:
  - name: milepost
    rules:
      - alert: MilepostDown
        expr: up{job="milepost"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer"

      - alert: MilepostRestarting
        expr: resets(milepost_uptime_seconds[30m]) > 2
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps restarting; see its log"

      - alert: MilepostIngestPaused
        expr: milepost_ingest_paused == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot write, as on a full disk; /v1/status has the cause"

      - alert: MilepostDamagedSegment
        expr: milepost_store_damaged_segments > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has a damaged file; milepost check names it"

      - alert: MilepostKafkaProblem
        expr: milepost_kafka_problem == 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot consume; /v1/status has the cause"

      - alert: MilepostPartitionsMissing
        expr: milepost_cluster_whole == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} finds no live node for some partitions; see /v1/status"

      - alert: MilepostKafkaGap
        expr: >
          increase(milepost_kafka_gaps_total[1h]) > 0
          or (milepost_kafka_gaps_total > 0 and milepost_uptime_seconds < 3600)
        labels: {severity: critical}
        annotations:
          summary: "Kafka dropped messages before {{ $labels.instance }} had read them"

      - alert: MilepostFallingBehind
        expr: >
          sum without (partition) (milepost_kafka_lag_messages)
          > 60 * (1 + rate(milepost_updates_accepted_total[5m]))
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is over a minute's work behind its topic"

      - alert: MilepostNoUpdates
        expr: rate(milepost_updates_accepted_total[15m]) == 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has had no update for half an hour"

      - alert: MilepostRejectingUpdates
        expr: >
          sum without (reason) (rate(milepost_updates_rejected_total[5m]))
          > 0.05 * rate(milepost_updates_accepted_total[5m])
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} rejects many updates; /v1/rejections has the reasons"

      - alert: MilepostServerErrors
        expr: >
          sum by (job, instance)
          (rate(milepost_http_requests_total{status="5xx", route=~"/v1/.*"}[5m])) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} answers with 5xx"

      - alert: MilepostSlowQueries
        expr: >
          histogram_quantile(0.99, sum by (job, instance, route, le)
          (rate(milepost_http_request_duration_seconds_bucket{method="GET"}[5m]))) > 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} takes over a second for one {{ $labels.route }} in 100"
