# The same processes as `headframe up`, one to a container.
x-headframe: &headframe
  build: {context: ., dockerfile: deploy/Dockerfile}
  init: true
  restart: unless-stopped
  stop_grace_period: 35s  # Longer than the 30 s that SIGTERM drains for.

services:
  gateway:
    <<: *headframe
    # The gateway asks for no key, so its ports are published on this machine's loopback only.
    command: [serve, gateway, --no-auth, "--replica=flow=flow:50051", "--replica=openpit=openpit:50051", "--replica=water=water:50051"]
    ports: ["127.0.0.1:8080:8080", "127.0.0.1:50050:50050"]
    depends_on: [flow, openpit, water]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8080/readyz', timeout=3)"]
      interval: 10s
      start_period: 2m
  flow:
    <<: *headframe
    command: [serve, flow]
  openpit:
    <<: *headframe
    command: [serve, openpit]
  water:
    <<: *headframe
    command: [serve, water]
