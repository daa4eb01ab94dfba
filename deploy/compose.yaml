# Two nodes, on 127.0.0.1:3003 and 127.0.0.1:3004. Set the three variables below, in the environment or in deploy/.env.
name: ambit

x-node: &node
  build: {context: .., dockerfile: deploy/Dockerfile}
  restart: unless-stopped
  read_only: true
  stop_grace_period: 30s
  environment:
    AMBIT_ADMIN_PASSWORD: ${AMBIT_ADMIN_PASSWORD:?choose the first admin password}
    AMBIT_DATABASE_URL: postgres://ambit:${POSTGRES_PASSWORD:?choose letters and digits}@postgres/ambit
    AMBIT_SPICEDB_ENDPOINT: spicedb:50051
    AMBIT_SPICEDB_TOKEN: ${SPICEDB_KEY:?choose a long random key}
    # The link stays inside this file's own network.
    AMBIT_SPICEDB_TLS: "off"
  volumes:
    - uploads:/data
    # Imports and recordings wait here. It is on the disk, since an import can take 1 GiB.
    - /tmp
  depends_on:
    spicedb: {condition: service_started}

x-spicedb: &spicedb
  image: authzed/spicedb:v1.56.2
  environment:
    SPICEDB_DATASTORE_ENGINE: postgres
    SPICEDB_DATASTORE_CONN_URI: postgres://ambit:${POSTGRES_PASSWORD}@postgres/spicedb
    SPICEDB_GRPC_PRESHARED_KEY: ${SPICEDB_KEY}

services:
  postgres:
    image: postgres:18
    restart: unless-stopped
    command: [-c, track_commit_timestamp=on, -c, max_connections=200, -c, random_page_cost=1.1, -c, log_min_error_statement=panic]
    shm_size: 256m
    environment:
      POSTGRES_USER: ambit
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD}
    volumes:
      - postgres:/var/lib/postgresql
      - ./create-spicedb-database.sql:/docker-entrypoint-initdb.d/spicedb.sql:ro
    healthcheck:
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, ambit]
      interval: 2s
      retries: 30

  spicedb-migrate:
    <<: *spicedb
    command: [datastore, migrate, head]
    depends_on:
      postgres: {condition: service_healthy}

  spicedb:
    <<: *spicedb
    restart: unless-stopped
    command: [serve, --telemetry-endpoint=, --skip-release-check]
    depends_on:
      spicedb-migrate: {condition: service_completed_successfully}

  node-a:
    <<: *node
    ports: ["127.0.0.1:3003:3003"]

  node-b:
    <<: *node
    ports: ["127.0.0.1:3004:3003"]

volumes:
  postgres:
  uploads:
