# This file has not been built or run. See docs/guides/first-live-account.md.
#
# Put POSTGRES_PASSWORD (letters and digits: it goes into a URL), TIDEMARK_ENCRYPTION_KEY (from
# `openssl rand -base64 32`) and any other of Tidemark's settings in .env, then run `docker compose up --build`.

services:
  tidemark:
    build: .
    init: true
    restart: unless-stopped
    # Work in hand may take 30 s to finish.
    stop_grace_period: 35s
    env_file:
      - path: .env
        required: false
    environment:
      DATABASE_URL: postgresql://tidemark:${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}@postgres/tidemark
      # Fixed here, so that a .env written for a start without Docker cannot move them.
      PORT: 3000
      TIDEMARK_HOST: 0.0.0.0
      TIDEMARK_DATA_DIR: /data
    ports:
      - 127.0.0.1:${PORT:-3000}:3000
    volumes:
      # Holds the admin token, the erasure receipts, and the encryption key if an earlier version generated it.
      - tidemark:/data
    depends_on:
      postgres:
        condition: service_healthy

  postgres:
    image: postgres:18
    restart: unless-stopped
    command: postgres -c max_connections=250 -c shared_buffers=256MB -c max_wal_size=2GB -c jit=off
    shm_size: 256mb
    environment:
      POSTGRES_USER: tidemark
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
      POSTGRES_INITDB_ARGS: --encoding=UTF8 --locale=C
    volumes:
      - postgres:/var/lib/postgresql
    healthcheck:
      test: pg_isready --host 127.0.0.1 --username tidemark
      interval: 5s
      retries: 12

volumes:
  tidemark:
  postgres:
