# The daemon judges the orbits, and its alarms already have limits and hysteresis, so the first rule passes them all on.
# The others watch for what a daemon cannot say of itself. Test with: promtool test rules prometheus_rules_test.yml
groups:
  - name: kods
    rules:
      - alert: KodsAlarm
        # The labels name, severity and about come from the daemon. A fault of the network fires once, not for each satellite.
        # A shelved alarm waits until its shelf runs out, and wrong_sigmas about no link is a notice that needs no action.
        expr: >
          kods_alarm_active == 1
          unless kods_alarm_part_of_network
          unless kods_alarm_shelved_until_timestamp_seconds > time()
          unless kods_alarm_active{name="wrong_sigmas", about=""}
        annotations:
          summary: "{{ $labels.satellite }}: {{ $labels.name }}{{ with $labels.about }} ({{ . }}){{ end }}"
          description: "`kods status` shows the message, and docs/alarms.md what to do."

      - alert: KodsDown
        expr: up{job="kods"} == 0 or absent(up{job="kods"})
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "kods-tracker cannot be scraped{{ with $labels.instance }} at {{ . }}{{ end }}"
          description: "None of its alarms can reach you. Check the service and its log."

      - alert: KodsRestarting
        expr: changes(process_start_time_seconds{job="kods"}[1h]) >= 3
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} restarted {{ $value }} times in an hour"
          description: "Read the log from before each start."

      - alert: KodsNoOrbit
        # Looking back keeps a missed scrape or a restart from beginning the wait anew.
        expr: last_over_time(kods_input_silence_seconds[10m]) unless last_over_time(kods_state_timestamp_seconds[10m])
        for: 6h
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.satellite }} has no orbit"
          description: "It is configured, but no state has been published. Check its feed and its first guess."

      - alert: KodsTrackingStalled
        # On a sparse feed an arrival leaves its window before the wait is over, so the alert holds itself up from then
        # on. A new state lets it go, even one with the same time: that is a station's late share of the last epoch.
        expr: >
          changes(kods_state_timestamp_seconds[20m]) == 0
          and on (job, instance, satellite) (
            increase(kods_observations_total[15m]) > 0
            or (ALERTS{alertname="KodsTrackingStalled"} unless on (job, instance, satellite) changes(kods_state_seq[20m]) > 0)
          )
        for: 20m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.satellite }} gets observations, but its state stands still"
          description: "Check their time tags, and the backlog."

      - alert: KodsBacklog
        expr: last_over_time(kods_backlog_observations[10m]) > 10000
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} has {{ $value }} observations waiting"
          description: "Its products are late. If this lasts, split the fleet across instances."

      - alert: KodsInputRefused
        # The last part holds it up through the pauses of a sparse feed, in which it would end and then fire again.
        expr: >
          sum without (outcome) (rate(kods_items_total{outcome="rejected"}[30m]))
            > 0.01 * sum without (outcome) (rate(kods_items_total[30m]))
          or sum without (outcome) (rate(kods_requests_total{outcome="unreadable"}[30m]))
            > 0.01 * sum without (outcome) (rate(kods_requests_total[30m]))
          or sum without (outcome) (rate(kods_requests_total[30m])) == 0
            and on (job, instance) ALERTS{alertname="KodsInputRefused"}
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} refuses over 1% of its input"
          description: "The replies and the log name the fault. Fix the sender."
