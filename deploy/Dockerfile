# One image for the gateway and every service. Build it from the repository's root:
#   docker build -f deploy/Dockerfile -t headframe .
FROM python:3.12-slim AS build
COPY . /source
RUN python -m venv /opt/headframe && /opt/headframe/bin/pip install --no-cache-dir /source

FROM python:3.12-slim
COPY --from=build /opt/headframe /opt/headframe
RUN useradd --create-home --uid 10001 headframe
USER 10001
ENV PATH=/opt/headframe/bin:$PATH \
    HEADFRAME_HOST=0.0.0.0 \
    NUMBA_CACHE_DIR=/home/headframe/.cache/numba
ENTRYPOINT ["headframe"]
CMD ["--help"]
