# In place of docker-compose.yml, for apps that go by their container names. Caddy may then see Docker's address in place
# of a visitor's, so read "Share a network with your apps" in docs/deploy.md first.

x-service: &service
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
    networks:
      apps:
        # Another stack on the network may have a service named caddy too.
        aliases: [gatehouse-caddy]
    # IPv4 only: Docker would pass IPv6 visitors on from a private address, which a rule for the LAN lets in.
    # The admin API has no port, here or on the network. It is a socket in a volume that only the bot shares.
    ports:
      - ${GATEHOUSE_BIND:-0.0.0.0}:${GATEHOUSE_HTTP_PORT:-80}:${GATEHOUSE_HTTP_PORT:-80}
      - ${GATEHOUSE_BIND:-0.0.0.0}:${GATEHOUSE_HTTPS_PORT:-443}:${GATEHOUSE_HTTPS_PORT:-443}
      - ${GATEHOUSE_BIND:-0.0.0.0}:${GATEHOUSE_HTTPS_PORT:-443}:${GATEHOUSE_HTTPS_PORT:-443}/udp
    extra_hosts: ["host.docker.internal:host-gateway"]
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
    networks: [apps]
    extra_hosts: ["host.docker.internal:host-gateway"]
    env_file: .env
    # These win over .env, which may have been written for a run outside Docker.
    environment:
      GATEHOUSE_DATA_DIR: /var/lib/gatehouse
      CADDY_ADMIN_URL: unix:/run/caddy/admin.sock
      CADDY_LOG_DIR: /var/log/caddy
      CADDY_DATA_DIR: /var/lib/caddy
      GATEHOUSE_COMPOSE: "on"
      GATEHOUSE_CADDY_HOST: gatehouse-caddy
      # The address in .env is the server's, which Caddy's container does not have.
      GATEHOUSE_BIND: ""
      # Keeps the bot's own API from the apps.
      GATEHOUSE_API_LISTEN: 127.0.0.1:9180
    volumes:
      - data:/var/lib/gatehouse
      - caddy-admin:/run/caddy
      - caddy-logs:/var/log/caddy
      - caddy-data:/var/lib/caddy

networks:
  apps:
    name: ${GATEHOUSE_NETWORK:-proxy}
    external: true

volumes:
  data:
  caddy-admin:
  caddy-logs:
  caddy-data:
  caddy-config:
