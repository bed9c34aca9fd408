# The Home Assistant app. `make app` puts this beside the wheel and the pins, since that folder is the whole context.

# Any Debian image with Python 3.11 or later and its venv module.
ARG BASE=docker.io/library/python:3.13-slim-trixie

FROM ${BASE}
ENV PATH=/opt/pointbridge/bin:$PATH PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1 PYTHONUNBUFFERED=1
COPY requirements.txt /source/
RUN python3 -m venv /opt/pointbridge \
    && pip install --only-binary :all: --no-deps --requirement /source/requirements.txt
COPY *.whl /source/
RUN pip install --no-deps /source/*.whl && pip check && touch /opt/pointbridge/empty.yaml
COPY start.py /opt/pointbridge/

# It stays root, since only root may read the options that the Supervisor writes.
WORKDIR /data
ENTRYPOINT ["python3", "-I", "/opt/pointbridge/start.py"]
CMD ["run"]
