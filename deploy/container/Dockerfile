# From the repository's root: docker build -f deploy/container/Dockerfile -t satlink-monitor .
FROM python:3.11-slim AS build
COPY pyproject.toml README.md /source/
COPY monitor /source/monitor
COPY simulators /source/simulators
RUN python -m venv /opt/satlink && /opt/satlink/bin/pip install --no-cache-dir '/source[notify]'

FROM python:3.11-slim
RUN useradd --uid 9579 --no-create-home satlink && install -d -o satlink /var/lib/satlink
COPY --from=build /opt/satlink /opt/satlink
COPY deploy/container/satlink.toml /etc/satlink/satlink.toml
ENV PATH=/opt/satlink/bin:$PATH MPLCONFIGDIR=/tmp/matplotlib
USER 9579
VOLUME /var/lib/satlink
EXPOSE 9579
HEALTHCHECK --start-period=60s CMD ["python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:9579/-/ready')"]
CMD ["satlink", "run", "--config", "/etc/satlink/satlink.toml"]
