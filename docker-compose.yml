# The whole platform, with PostgreSQL, Prometheus and Grafana. docs/deploying.md has the three secrets that it needs.
x-headframe: &headframe
  build: {context: ., dockerfile: deploy/Dockerfile}
  user: "10001"
  init: true
  restart: unless-stopped
  stop_grace_period: 35s  # Longer than the 30 s that SIGTERM drains for.

x-service: &service
  <<: *headframe
  environment: &secret
    HEADFRAME_SERVICE_SECRET: ${HEADFRAME_SERVICE_SECRET:?set it in .env}
  healthcheck:
    test:
      - CMD
      - python
      - -c
      - >-
        import grpc; from grpc_health.v1 import health_pb2 as h, health_pb2_grpc as g;
        assert g.HealthStub(grpc.insecure_channel('127.0.0.1:50051')).Check(h.HealthCheckRequest(), 3).status == 1
    interval: 10s
    start_period: 2m

services:
  gateway:
    <<: *headframe
    command:
      - serve
      - gateway
      - --metrics-port=9464
      - --retention-days=365
      - --replica=dispatch=dns:dispatch:50051
      - --replica=flow=dns:flow:50051
      - --replica=haulage=dns:haulage:50051
      - --replica=openpit=dns:openpit:50051
      - --replica=underground=dns:underground:50051
      - --replica=water=dns:water:50051
    environment:
      <<: *secret
      HEADFRAME_STORE: postgresql://headframe@postgres/headframe
      HEADFRAME_GATEWAY_ID: gateway
      PGPASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    # Without TLS, keys would cross the network in the clear, so the ports are published on loopback only.
    ports: ["127.0.0.1:8080:8080", "127.0.0.1:50050:50050"]
    depends_on:
      postgres: {condition: service_healthy}
    healthcheck:
      test: [CMD, python, -c, "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8080/readyz', timeout=3)"]
      interval: 10s
      start_period: 2m
  dispatch:
    <<: *service
    command: [serve, dispatch]
  flow:
    <<: *service
    command: [serve, flow]
  haulage:
    <<: *service
    command: [serve, haulage]
  openpit:
    <<: *service
    command: [serve, openpit]
  underground:
    <<: *service
    command: [serve, underground]
  water:
    <<: *service
    command: [serve, water]

  postgres:
    image: postgres:15
    user: postgres
    restart: unless-stopped
    environment:
      POSTGRES_USER: headframe
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=headframe]
      interval: 5s
  prometheus:
    image: prom/prometheus:v2.53.0
    user: nobody
    restart: unless-stopped
    volumes: ["./deploy/prometheus:/etc/prometheus:ro", "prometheus:/prometheus"]
    healthcheck:
      test: [CMD, wget, -q, --spider, "http://127.0.0.1:9090/-/ready"]
      interval: 10s
  grafana:
    image: grafana/grafana:11.1.0
    user: "472"
    restart: unless-stopped
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set it in .env}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./deploy/grafana/datasource.yml:/etc/grafana/provisioning/datasources/headframe.yml:ro
      - ./deploy/grafana/provider.yml:/etc/grafana/provisioning/dashboards/headframe.yml:ro
      - ./deploy/grafana/dashboard.json:/etc/grafana/dashboards/headframe.json:ro
      - grafana:/var/lib/grafana
    healthcheck:
      test: [CMD, wget, -q, --spider, "http://127.0.0.1:3000/api/health"]
      interval: 10s

volumes:
  postgres:
  prometheus:
  grafana:
