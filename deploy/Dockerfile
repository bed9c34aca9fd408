# For amd64 and arm64. From the top of the repository: docker build -f deploy/Dockerfile -t pointbridge .

# Any Debian image with Python 3.11 or later and its venv module.
ARG BASE=docker.io/library/python:3.13-slim-trixie

FROM ${BASE} AS build
ENV PATH=/opt/pointbridge/bin:$PATH PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1
WORKDIR /source
COPY deploy/requirements.txt ./
RUN python3 -m venv /opt/pointbridge && pip install --only-binary :all: --no-deps --requirement requirements.txt
COPY . ./
RUN pip install --no-deps . && pip check \
    && install --mode 644 deploy/healthcheck.py deploy/first-start.yaml /opt/pointbridge/ \
    && install -D deploy/pointbridge.sh /opt/pointbridge/wrapper/pointbridge

FROM ${BASE}
RUN useradd --uid 10001 --user-group --no-create-home --home-dir /data --shell /usr/sbin/nologin pointbridge \
    && install --directory --owner pointbridge --group pointbridge /data \
    && install --directory /etc/pointbridge
COPY --from=build /opt/pointbridge /opt/pointbridge
ENV PATH=/opt/pointbridge/wrapper:/opt/pointbridge/bin:$PATH PYTHONUNBUFFERED=1
USER 10001:10001
WORKDIR /data
VOLUME /data
EXPOSE 5020 8080

# The check listens for the bridge's watchdog messages, as systemd would.
ENV NOTIFY_SOCKET=@pointbridge-health WATCHDOG_USEC=15000000
HEALTHCHECK --interval=30s --timeout=20s --start-period=60s CMD ["python3", "-I", "/opt/pointbridge/healthcheck.py"]

ENTRYPOINT ["pointbridge"]
CMD ["run"]
