# milepost with one Kafka broker, both published on this machine's loopback only:
#   NETWORK=/path/to/city.osm.pbf docker compose -f deploy/compose.yml up --build
name: milepost

services:
  kafka:
    image: apache/kafka:3.9.0
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    restart: unless-stopped
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: HOST://:9092,INSIDE://:19092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: HOST://127.0.0.1:9092,INSIDE://kafka:19092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: HOST:PLAINTEXT,INSIDE:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      KAFKA_LOG_DIRS: /var/lib/kafka/data

  create-topic:
    image: apache/kafka:3.9.0
    depends_on: [kafka]
    restart: on-failure
    command: >
      /opt/kafka/bin/kafka-topics.sh --bootstrap-server kafka:19092
      --create --if-not-exists --topic vehicles --partitions 8

  milepost:
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    depends_on: [kafka]
    ports: ["127.0.0.1:8080:8080"]
    volumes:
      - data:/var/lib/milepost
      - ${NETWORK:?set NETWORK to the full path of a map file}:/network:ro
    restart: unless-stopped
    stop_grace_period: 1m
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    environment:
      MILEPOST_NETWORK: /network
      MILEPOST_KAFKA: kafka:19092
      MILEPOST_TOPIC: vehicles
      # Use MILEPOST_TOKENS instead before publishing the port any further.
      MILEPOST_NO_AUTH: "true"

volumes:
  kafka:
  data:
