# Settings go in .env, and your own changes in docker-compose.override.yml. See docs/deploy.md.

x-service: &service
  # Caddy sees each visitor's real address, the bot's probes take the same path as the traffic,
  # and either container can restart without cutting off the other.
  network_mode: host
  # `up` always builds, from cache if nothing changed, so it never starts the image of an older checkout.
  # Before Compose 5.4, export BUILDX_NO_DEFAULT_ATTESTATIONS=1, or each build is a new image and restarts Caddy.
  # `provenance: false` cannot do that: Compose does not pass it on, and before 2.39 refuses the file.
  pull_policy: build
  restart: unless-stopped
  init: true
  cap_drop: [ALL]
  logging:
    driver: local

services:
  caddy:
    <<: *service
    build:
      context: .
      target: caddy
      args:
        CADDY_PLUGINS: ${CADDY_PLUGINS:-}
    cap_add: [NET_BIND_SERVICE]
    volumes:
      - caddy-admin:/run/caddy
      - caddy-logs:/var/log/caddy
      - caddy-data:/var/lib/caddy
      - caddy-config:/var/lib/caddy-config

  gatehouse:
    <<: *service
    build:
      context: .
      target: gatehouse
      args:
        GATEHOUSE_VERSION: ${GATEHOUSE_VERSION:-}
        GATEHOUSE_COMMIT: ${GATEHOUSE_COMMIT:-}
    # Not on its health: the bot is what says that Caddy is down.
    depends_on: [caddy]
    security_opt: ["no-new-privileges:true"]
    stop_grace_period: 30s
    env_file: .env
    # These win over .env, which may have been written for a run outside Docker.
    environment:
      GATEHOUSE_DATA_DIR: /var/lib/gatehouse
      CADDY_ADMIN_URL: unix:/run/caddy/admin.sock
      CADDY_LOG_DIR: /var/log/caddy
      CADDY_DATA_DIR: /var/lib/caddy
      GATEHOUSE_COMPOSE: "on"
    volumes:
      - data:/var/lib/gatehouse
      - caddy-admin:/run/caddy
      - caddy-logs:/var/log/caddy
      - caddy-data:/var/lib/caddy

volumes:
  data:
  caddy-admin:
  caddy-logs:
  caddy-data:
  caddy-config:
