# Build from the repository's root: docker build -f infra/Dockerfile -t scorecard .
FROM python:3.13-slim

# Each version records the commit: add --build-arg SCORECARD_COMMIT=$(git rev-parse HEAD)
ARG SCORECARD_COMMIT
COPY pyproject.toml hatch_build.py constraints.txt README.md /src/
COPY scorecard /src/scorecard
COPY expectations /src/expectations
COPY tasks /src/tasks
COPY flows /src/flows
RUN pip install --no-cache-dir --constraint /src/constraints.txt "/src[postgres]" \
    && rm -r /src \
    && useradd --create-home --uid 1000 scorecard \
    && install --directory --owner scorecard --mode 700 /decisions

# Prefect copies its UI at start-up, so it needs a folder that this user can write.
ENV DO_NOT_TRACK=1 PREFECT_SERVER_UI_STATIC_DIRECTORY=/home/scorecard/ui
USER scorecard
WORKDIR /home/scorecard
ENTRYPOINT ["scorecard"]
CMD ["--help"]
