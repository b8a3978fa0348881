# Three servers behind nginx, on one machine. See docs/guides/deploying.md.
name: canvas-hub

x-node: &node
  build: ..
  environment:
    HUB_DATABASE: postgresql://hub:${POSTGRES_PASSWORD:?}@postgres/hub
    HUB_REDIS: redis://:${REDIS_PASSWORD:?}@redis
    HUB_TOKEN: ${HUB_TOKEN:?}
    HUB_JWT_SECRET: ${HUB_JWT_SECRET:?}
    HUB_ALLOWED_HOSTS: ${HUB_ALLOWED_HOSTS:-}
    HUB_BLOBS: /data/blobs
    # Only nginx can reach a node.
    FORWARDED_ALLOW_IPS: "*"
  volumes: [blobs:/data]
  depends_on:
    postgres: { condition: service_healthy }
    redis: { condition: service_started }
  restart: unless-stopped
  stop_grace_period: 30s

services:
  hub1: *node
  hub2: *node
  hub3: *node

  postgres:
    image: postgres:15
    environment:
      POSTGRES_USER: hub
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    volumes: [postgres:/var/lib/postgresql/data]
    healthcheck:
      # Over TCP, as the server that sets up a new volume listens only on its socket.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, hub]
      interval: 2s
      retries: 30
    restart: unless-stopped

  redis:
    image: redis:7
    command: [redis-server, --save, "", --requirepass, "${REDIS_PASSWORD:?}"]
    restart: unless-stopped

  nginx:
    image: nginx:stable
    ports: ["${HUB_PUBLISH:-127.0.0.1:8443}:8443"]
    volumes:
      - ./nginx.conf:/etc/nginx/nginx.conf:ro
      - ./tls:/etc/nginx/tls:ro
    depends_on: [hub1, hub2, hub3]
    restart: unless-stopped

volumes:
  blobs:
  postgres:
