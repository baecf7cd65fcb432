# Prefect on PostgreSQL, the runner, the scoring service and the console. Ports open on loopback
# only: put a TLS proxy in front. docs/operations.md lists the variables.
x-scorecard: &scorecard
  image: scorecard
  restart: unless-stopped
  init: true

services:
  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: prefect
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set a password that is safe in a URL}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=prefect]
      interval: 5s
      retries: 20

  prefect:
    <<: *scorecard
    # Only here: builds run in parallel, and several of one tag can collide.
    build:
      context: ..
      dockerfile: infra/Dockerfile
    entrypoint: [prefect, server, start, --host=0.0.0.0]
    command: []
    environment:
      PREFECT_SERVER_DATABASE_CONNECTION_URL: postgresql+asyncpg://prefect:${POSTGRES_PASSWORD}@postgres/prefect
      PREFECT_SERVER_API_AUTH_STRING: ${PREFECT_AUTH:?set user:password}
      PREFECT_SERVER_UI_API_URL: /api
      PREFECT_SERVER_ANALYTICS_ENABLED: "false"
      PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT: "false"
    ports:
      - 127.0.0.1:4200:4200
    depends_on:
      postgres:
        condition: service_healthy
    healthcheck:
      test: [CMD, python, -c, "import httpx; httpx.get('http://127.0.0.1:4200/api/health').raise_for_status()"]
      interval: 10s
      retries: 30

  runner:
    <<: *scorecard
    command: [up, "/models/${SPEC:-model.yaml}", --no-console]
    stop_grace_period: 60s
    environment:
      PREFECT_API_URL: http://prefect:4200/api
      PREFECT_API_AUTH_STRING: ${PREFECT_AUTH}
      SCORECARD_STORE:
      SCORECARD_ALERT_URLS:
      SCORECARD_HEARTBEAT_URL:
      SCORECARD_CONSOLE_URL:
      PREFECT_UI_URL: ${PREFECT_UI_URL:-http://127.0.0.1:4200}
      SCORECARD_DATABASE_URL:
      AWS_DEFAULT_REGION:
      AWS_ENDPOINT_URL:
      AWS_CA_BUNDLE:
      AWS_ACCESS_KEY_ID:
      AWS_SECRET_ACCESS_KEY:
      AWS_SESSION_TOKEN:
    volumes:
      - ${MODELS:?set the folder that holds the spec}:/models
      - ${DECISIONS:-decisions}:/decisions:ro
    depends_on:
      prefect:
        condition: service_healthy

  # Apart from the runner, so that only it need hold the right to publish. It refuses to start
  # without a sign-in provider, hence the profile.
  console:
    <<: *scorecard
    profiles: [console]
    command: [console, "/models/${SPEC:-model.yaml}", --host=0.0.0.0, --port=4300]
    environment:
      PREFECT_API_URL: http://prefect:4200/api
      PREFECT_API_AUTH_STRING: ${PREFECT_AUTH}
      PREFECT_UI_URL: ${PREFECT_UI_URL:-http://127.0.0.1:4200}
      SCORECARD_CONSOLE_URL:
      SCORECARD_OIDC_ISSUER:
      SCORECARD_OIDC_CLIENT_ID:
      SCORECARD_OIDC_CLIENT_SECRET:
      SCORECARD_OIDC_SCOPES:
      SCORECARD_OIDC_ROLES_CLAIM:
      SCORECARD_OIDC_VIEWERS:
      SCORECARD_OIDC_MODELLERS:
      SCORECARD_OIDC_APPROVERS:
      SCORECARD_SESSION_MINUTES:
      SCORECARD_SESSION_SECRET:
      SCORECARD_STORE:
      SCORECARD_ALERT_URLS:
      SCORECARD_DATABASE_URL:
      AWS_DEFAULT_REGION:
      AWS_ENDPOINT_URL:
      AWS_CA_BUNDLE:
      AWS_ACCESS_KEY_ID: ${PUBLISHER_ACCESS_KEY_ID:-}
      AWS_SECRET_ACCESS_KEY: ${PUBLISHER_SECRET_ACCESS_KEY:-}
      AWS_SESSION_TOKEN: ${PUBLISHER_SESSION_TOKEN:-}
    volumes:
      - ${MODELS}:/models
    ports:
      - 127.0.0.1:4300:4300

  scoring:
    <<: *scorecard
    # A string, so that SERVE_OPTIONS may hold any number of words, such as --log /decisions.
    command: serve "/models/${SPEC:-model.yaml}" --host=0.0.0.0 --port=8000 ${SERVE_OPTIONS:-}
    # Open requests get 10 seconds, and then the decision log gets 20.
    stop_grace_period: 40s
    environment:
      SCORECARD_SERVE_TOKEN: ${SCORECARD_SERVE_TOKEN:?set a bearer token}
      SCORECARD_STORE:
      AWS_DEFAULT_REGION:
      AWS_ENDPOINT_URL:
      AWS_CA_BUNDLE:
      AWS_ACCESS_KEY_ID: ${READER_ACCESS_KEY_ID:-}
      AWS_SECRET_ACCESS_KEY: ${READER_SECRET_ACCESS_KEY:-}
      AWS_SESSION_TOKEN: ${READER_SESSION_TOKEN:-}
    volumes:
      - ${MODELS}:/models:ro
      - ${DECISIONS:-decisions}:/decisions
    ports:
      - 127.0.0.1:8000:8000

volumes:
  postgres:
  decisions:
