rule_files:
  - prometheus_rules.yml
evaluation_interval: 1m

tests:
  - name: an alarm of the daemon fires at once with its own severity, and ends with it
    interval: 1m
    input_series:
      - { series: 'kods_alarm_active{satellite="A",name="observability",severity="critical"}', values: 0 1 1 0 }
      - { series: 'kods_alarm_active{satellite="B",name="station_fault",severity="warning",about="LUX"}', values: 0 1 0 0 }
    alert_rule_test:
      - { alertname: KodsAlarm, eval_time: 0m }
      - alertname: KodsAlarm
        eval_time: 1m
        exp_alerts:
          - exp_labels: { satellite: A, name: observability, severity: critical }
            exp_annotations:
              summary: "A: observability"
              description: &alarm "`kods status` shows the message, and docs/alarms.md what to do."
          - exp_labels: { satellite: B, name: station_fault, severity: warning, about: LUX }
            exp_annotations: { summary: "B: station_fault (LUX)", description: *alarm }
      - { alertname: KodsAlarm, eval_time: 3m }

  - name: an alarm that the daemon gives an empty about reads as one about the satellite
    interval: 1m
    input_series:
      - { series: 'kods_alarm_active{satellite="A",name="uncertainty",severity="warning",about=""}', values: 1 }
    alert_rule_test:
      - alertname: KodsAlarm
        eval_time: 0m
        exp_alerts:
          - exp_labels: { satellite: A, name: uncertainty, severity: warning }
            exp_annotations: { summary: "A: uncertainty", description: *alarm }

  - name: the notice of optimistic sigmas pages nobody, and the wrong sigmas of a link do
    interval: 1m
    input_series:
      - { series: 'kods_alarm_active{satellite="A",name="wrong_sigmas",severity="warning",about=""}', values: 1 }
      - { series: 'kods_alarm_active{satellite="B",name="wrong_sigmas",severity="warning",about="range:LUX"}', values: 1 }
    alert_rule_test:
      - alertname: KodsAlarm
        eval_time: 0m
        exp_alerts:
          - exp_labels: { satellite: B, name: wrong_sigmas, severity: warning, about: "range:LUX" }
            exp_annotations: { summary: "B: wrong_sigmas (range:LUX)", description: *alarm }

  - name: a shelved alarm pages nobody until its shelf runs out, and an acknowledged one goes on firing
    interval: 1m
    input_series:
      - { series: 'kods_alarm_active{satellite="A",name="box_exit",severity="critical"}', values: 1x20 }
      - { series: 'kods_alarm_shelved_until_timestamp_seconds{satellite="A",name="box_exit",severity="critical"}', values: _ _ 600x18 }
      - { series: 'kods_alarm_active{satellite="B",name="box_exit",severity="critical"}', values: 1x20 }
      - { series: 'kods_alarm_acknowledged{satellite="B",name="box_exit",severity="critical"}', values: 1x20 }
    alert_rule_test:
      - alertname: KodsAlarm
        eval_time: 1m
        exp_alerts: &both
          - exp_labels: { satellite: A, name: box_exit, severity: critical }
            exp_annotations: { summary: "A: box_exit", description: *alarm }
          - &acknowledged
            exp_labels: { satellite: B, name: box_exit, severity: critical }
            exp_annotations: { summary: "B: box_exit", description: *alarm }
      - { alertname: KodsAlarm, eval_time: 2m, exp_alerts: [*acknowledged] }
      - { alertname: KodsAlarm, eval_time: 9m, exp_alerts: [*acknowledged] }
      - { alertname: KodsAlarm, eval_time: 10m, exp_alerts: *both }

  - name: a clock step that two satellites see fires once
    interval: 1m
    input_series:
      - { series: 'kods_alarm_active{satellite="_network",name="station_fault",severity="warning",about="LUX"}', values: 1 }
      - { series: 'kods_alarm_active{satellite="A",name="station_fault",severity="warning",about="LUX"}', values: 1 }
      - { series: 'kods_alarm_active{satellite="B",name="station_fault",severity="warning",about="LUX"}', values: 1 }
      - { series: 'kods_alarm_part_of_network{satellite="A",name="station_fault",severity="warning",about="LUX"}', values: 1 }
      - { series: 'kods_alarm_part_of_network{satellite="B",name="station_fault",severity="warning",about="LUX"}', values: 1 }
    alert_rule_test:
      - alertname: KodsAlarm
        eval_time: 0m
        exp_alerts:
          - exp_labels: { satellite: _network, name: station_fault, severity: warning, about: LUX }
            exp_annotations: { summary: "_network: station_fault (LUX)", description: *alarm }

  - name: a short restart is let pass, and a daemon that stays down is not
    interval: 1m
    input_series:
      - { series: 'up{job="kods",instance="east"}', values: 1 0 1 0 0 0 }
      - { series: 'up{job="other",instance="west"}', values: 0x5 }
    alert_rule_test:
      - { alertname: KodsDown, eval_time: 4m }
      - alertname: KodsDown
        eval_time: 5m
        exp_alerts:
          - exp_labels: { job: kods, instance: east, severity: critical }
            exp_annotations:
              summary: kods-tracker cannot be scraped at east
              description: &down None of its alarms can reach you. Check the service and its log.

  - name: a job that was left out counts as down
    interval: 1m
    alert_rule_test:
      - alertname: KodsDown
        eval_time: 3m
        exp_alerts:
          - exp_labels: { job: kods, severity: critical }
            exp_annotations: { summary: kods-tracker cannot be scraped, description: *down }

  - name: the third restart in an hour
    interval: 1m
    input_series:
      - { series: 'process_start_time_seconds{job="kods",instance="east"}', values: 0 60 120 180 }
    alert_rule_test:
      - { alertname: KodsRestarting, eval_time: 2m }
      - alertname: KodsRestarting
        eval_time: 3m
        exp_alerts:
          - exp_labels: { job: kods, instance: east, severity: warning }
            exp_annotations: { summary: east restarted 3 times in an hour, description: Read the log from before each start. }

  - name: a satellite that never gets a state, though a scrape is missed on the way
    interval: 1m
    input_series:
      - { series: 'kods_input_silence_seconds{satellite="A"}', values: 5x200 stale _ 5x200 }
      - { series: 'kods_input_silence_seconds{satellite="B"}', values: 5x400 }
      - { series: 'kods_state_timestamp_seconds{satellite="B"}', values: 0+60x400 }
    alert_rule_test:
      - { alertname: KodsNoOrbit, eval_time: 5h }
      - alertname: KodsNoOrbit
        eval_time: 6h1m
        exp_alerts:
          - exp_labels: { satellite: A, severity: warning }
            exp_annotations:
              summary: A has no orbit
              description: It is configured, but no state has been published. Check its feed and its first guess.

  - name: a stuck state fires, and neither a steady feed nor a sparse one does
    interval: 1m
    input_series:
      - { series: 'kods_observations_total{satellite="STUCK"}', values: 0+4x90 }
      - { series: 'kods_state_timestamp_seconds{satellite="STUCK"}', values: 0+60x9 600x80 }
      - { series: 'kods_observations_total{satellite="STEADY"}', values: 0+4x90 }
      - { series: 'kods_state_timestamp_seconds{satellite="STEADY"}', values: 0+60x90 }
      - { series: 'kods_observations_total{satellite="SPARSE"}', values: 0x29 7x60 }
      - { series: 'kods_state_timestamp_seconds{satellite="SPARSE"}', values: 0x29 7200x60 }
    alert_rule_test:
      - { alertname: KodsTrackingStalled, eval_time: 45m }
      - alertname: KodsTrackingStalled
        eval_time: 60m
        exp_alerts:
          - exp_labels: { satellite: STUCK, severity: critical }
            exp_annotations:
              summary: STUCK gets observations, but its state stands still
              description: &stalled Check their time tags, and the backlog.

  - name: on a feed of 30 min it fires 20 min after the first epoch that is not tracked, and holds until one is
    interval: 5m
    input_series:
      - { series: 'kods_observations_total{satellite="A"}', values: 0x5 4x5 8x5 12x5 16x5 20x5 24x5 }
      - { series: 'kods_state_timestamp_seconds{satellite="A"}', values: 0x5 1800x23 9000x5 10800x5 }
      - { series: 'kods_state_seq{satellite="A"}', values: 1x5 2x23 6x5 7x5 }
    alert_rule_test:
      - { alertname: KodsTrackingStalled, eval_time: 79m }
      - alertname: KodsTrackingStalled
        eval_time: 80m
        exp_alerts: &stuck
          - exp_labels: { satellite: A, severity: critical }
            exp_annotations: { summary: "A gets observations, but its state stands still", description: *stalled }
      - { alertname: KodsTrackingStalled, eval_time: 119m, exp_alerts: *stuck }
      - { alertname: KodsTrackingStalled, eval_time: 149m, exp_alerts: *stuck }
      - { alertname: KodsTrackingStalled, eval_time: 150m }

  - name: likewise on a feed of 2 h, but not for a sound one, nor for a station that sends its share of an epoch late
    interval: 10m
    input_series:
      - { series: 'kods_observations_total{satellite="A"}', values: 0x11 7x11 14x11 21x11 }
      - { series: 'kods_state_timestamp_seconds{satellite="A"}', values: 0x11 7200x35 }
      - { series: 'kods_state_seq{satellite="A"}', values: 1x11 2x35 }
      - { series: 'kods_observations_total{satellite="SOUND"}', values: 0x11 7x11 14x11 21x11 }
      - { series: 'kods_state_timestamp_seconds{satellite="SOUND"}', values: 0x11 7200x11 14400x11 21600x11 }
      - { series: 'kods_state_seq{satellite="SOUND"}', values: 1x11 2x11 3x11 4x11 }
      - { series: 'kods_observations_total{satellite="LATE"}', values: 0x11 7x11 13x3 14x7 21x11 }
      - { series: 'kods_state_timestamp_seconds{satellite="LATE"}', values: 0x11 7200x11 14400x11 21600x11 }
      - { series: 'kods_state_seq{satellite="LATE"}', values: 1x11 2x11 3x3 4x7 5x11 }
    alert_rule_test:
      - { alertname: KodsTrackingStalled, eval_time: 4h19m }
      - { alertname: KodsTrackingStalled, eval_time: 4h20m, exp_alerts: *stuck }
      - { alertname: KodsTrackingStalled, eval_time: 5h59m, exp_alerts: *stuck }
      - { alertname: KodsTrackingStalled, eval_time: 7h50m, exp_alerts: *stuck }

  - name: a backlog that lasts, through a missed scrape, and not one that is worked off
    interval: 1m
    input_series:
      - { series: 'kods_backlog_observations{instance="east"}', values: 20000x8 stale 20000x11 }
      - { series: 'kods_backlog_observations{instance="west"}', values: 50000x10 0x10 }
    alert_rule_test:
      - { alertname: KodsBacklog, eval_time: 10m }
      - alertname: KodsBacklog
        eval_time: 16m
        exp_alerts:
          - exp_labels: { instance: east, severity: warning }
            exp_annotations:
              summary: east has 20000 observations waiting
              description: Its products are late. If this lasts, split the fleet across instances.

  - name: many rejected items or unreadable requests, and not a few
    interval: 1m
    input_series:
      - { series: 'kods_items_total{instance="items",outcome="accepted"}', values: 0+100x30 }
      - { series: 'kods_items_total{instance="items",outcome="rejected"}', values: 0+5x30 }
      - { series: 'kods_items_total{instance="few",outcome="accepted"}', values: 0+1000x30 }
      - { series: 'kods_items_total{instance="few",outcome="rejected"}', values: 0+5x30 }
      - { series: 'kods_requests_total{instance="frames",outcome="acknowledged"}', values: 0+10x30 }
      - { series: 'kods_requests_total{instance="frames",outcome="unreadable"}', values: 0+1x30 }
    alert_rule_test:
      - alertname: KodsInputRefused
        eval_time: 20m
        exp_alerts:
          - exp_labels: { instance: items, severity: warning }
            exp_annotations:
              summary: items refuses over 1% of its input
              description: &refused The replies and the log name the fault. Fix the sender.
          - exp_labels: { instance: frames, severity: warning }
            exp_annotations: { summary: frames refuses over 1% of its input, description: *refused }

  - name: on a feed of 2 h refusals fire without a break, until the input is sound
    interval: 5m
    input_series:
      - { series: 'kods_items_total{instance="east",outcome="accepted"}', values: 0x5 6x23 12x23 19x23 }
      - { series: 'kods_items_total{instance="east",outcome="rejected"}', values: 0x5 1x23 2x23 2x23 }
      - { series: 'kods_requests_total{instance="east",outcome="acknowledged"}', values: 0x5 1x23 2x23 3x23 }
    alert_rule_test:
      - alertname: KodsInputRefused
        eval_time: 40m
        exp_alerts: &east
          - exp_labels: { instance: east, severity: warning }
            exp_annotations: { summary: east refuses over 1% of its input, description: *refused }
      - { alertname: KodsInputRefused, eval_time: 2h25m, exp_alerts: *east }
      - { alertname: KodsInputRefused, eval_time: 2h31m, exp_alerts: *east }
      - { alertname: KodsInputRefused, eval_time: 4h25m, exp_alerts: *east }
      - { alertname: KodsInputRefused, eval_time: 4h30m }
