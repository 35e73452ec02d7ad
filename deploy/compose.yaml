# Run ./make-secrets once, then: docker compose up -d
# With simulated links:          docker compose --profile simulator up -d

x-service: &service
  restart: unless-stopped
  security_opt: ["no-new-privileges:true"]
  cap_drop: [ALL]

x-satlink: &satlink
  <<: *service
  build: { context: .., dockerfile: deploy/container/Dockerfile }
  read_only: true
  tmpfs: [/tmp]

services:
  satlink:
    <<: *satlink
    command: [satlink, run, --config, /etc/satlink/compose.satlink.toml]
    ports: ["127.0.0.1:9579:9579"]
    volumes:
      # The folder: an editor saves by replacing the file, and a mounted file would stay the old one.
      - ./container:/etc/satlink:ro
      - satlink:/var/lib/satlink
    secrets: [write_token, mqtt_monitor]
    stop_grace_period: 30s

  mosquitto:
    <<: *service
    image: eclipse-mosquitto:2.0.22
    user: "1883"
    entrypoint: [sh, /mosquitto/config/start]
    ports: ["127.0.0.1:1883:1883"]
    volumes:
      - ./mosquitto:/mosquitto/config:ro
      - mosquitto:/mosquitto/data
    secrets: [mqtt_monitor, mqtt_modems]

  prometheus:
    <<: *service
    image: prom/prometheus:v3.5.0
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.time=800d
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./prometheus:/etc/prometheus:ro
      - prometheus:/prometheus

  grafana:
    <<: *service
    image: grafana/grafana:12.1.0
    ports: ["127.0.0.1:3000:3000"]
    environment:
      GF_SECURITY_ADMIN_PASSWORD__FILE: /run/secrets/grafana_admin
      GF_ANALYTICS_REPORTING_ENABLED: "false"
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/satlink:ro
      - grafana:/var/lib/grafana
    secrets: [grafana_admin]

  simulator:
    <<: *satlink
    profiles: [simulator]
    command:
      - sh
      - -c
      - >-
        SATLINK_MQTT_PASSWORD=$$(cat /run/secrets/mqtt_modems)
        exec satlink-sim mqtt mqtt://mosquitto:1883 --username modems --links 5
    healthcheck: { disable: true }
    secrets: [mqtt_modems]

volumes:
  satlink:
  mosquitto:
  prometheus:
  grafana:

secrets:
  write_token: { file: secrets/write_token }
  mqtt_monitor: { file: secrets/mqtt_monitor }
  mqtt_modems: { file: secrets/mqtt_modems }
  grafana_admin: { file: secrets/grafana_admin }
