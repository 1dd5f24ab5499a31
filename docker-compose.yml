# Apache Kafka on 127.0.0.1:9092, and workers for one edge topic. See docs/kafka-testing.md.
#
#   docker compose up --detach --wait kafka
#   TOPIC=edges docker compose up --detach --scale worker=4
#   TOPIC=edges docker compose --profile live up --detach    # also followers, and docs/serving.md

name: streamoracle

# /health fails only for a process that hangs. To scrape /metrics, add --metrics-host=0.0.0.0.
x-healthcheck: &monitored
  test:
    - CMD
    - python
    - -c
    - from urllib.request import urlopen; urlopen("http://127.0.0.1:9100/health")
  interval: 10s
  start_period: 30s

services:
  kafka:
    image: apache/kafka:4.1.0
    ports:
      - "127.0.0.1:9092:9092"
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_LISTENERS: HOST://:9092,INSIDE://:19092,CONTROLLER://localhost:9093
      KAFKA_ADVERTISED_LISTENERS: HOST://127.0.0.1:9092,INSIDE://kafka:19092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: HOST:PLAINTEXT,INSIDE:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: "0"
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    volumes:
      - kafka:/var/lib/kafka/data
    healthcheck:
      test:
        - CMD
        - /opt/kafka/bin/kafka-broker-api-versions.sh
        - --bootstrap-server
        - kafka:19092
      interval: 10s
      timeout: 10s
      retries: 12
      start_period: 15s

  worker:
    build: .
    command: ["worker", "kafka://kafka:19092/${TOPIC:-edges}", "--metrics-port=9100"]
    healthcheck: *monitored
    depends_on:
      kafka:
        condition: service_healthy
    restart: on-failure
    volumes:
      - kernels:/var/cache/streamoracle

  # A follower holds the topic's lease, and would shut out other runs. So it needs the profile.
  follower: &follower
    build: .
    command:
      - run
      - kafka://kafka:19092/${TOPIC:-edges}
      - --follow
      - --standby
      - --metrics-port=9100
      - --external-workers
      - --worker-wait=120
    healthcheck: *monitored
    profiles: [live]
    depends_on:
      kafka:
        condition: service_healthy
    restart: on-failure
    volumes:
      - kernels:/var/cache/streamoracle

  # The two are alike: whichever gets the lease leads, and the other waits to take over.
  standby: *follower

  # It listens on every address of its container, and is published on the host's loopback only.
  serve:
    build: .
    command: ["serve", "kafka://kafka:19092/${TOPIC:-edges}", "--host", "0.0.0.0"]
    profiles: [live]
    ports:
      - "127.0.0.1:8080:8080"
    environment:
      - STREAMORACLE_TOKEN
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - from urllib.request import urlopen; urlopen("http://127.0.0.1:8080/health")
      interval: 10s
      start_period: 2m
    stop_grace_period: 30s
    restart: on-failure
    volumes:
      - kernels:/var/cache/streamoracle

volumes:
  kafka:
  kernels:
