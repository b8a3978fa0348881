# The first stage builds the browser app, for which it needs the npm registry.
FROM python:3.11-slim AS build
COPY . /source
RUN python -m venv /opt/hub \
    && /opt/hub/bin/pip install --no-cache-dir --constraint /source/constraints.txt "/source[all]"

FROM python:3.11-slim
COPY --from=build /opt/hub /opt/hub
RUN useradd --system --uid 10001 hub && install --directory --owner hub /data
USER hub
ENV PATH=/opt/hub/bin:$PATH HUB_DATA=/data HUB_HOST=0.0.0.0
VOLUME /data
EXPOSE 8765
HEALTHCHECK --interval=5s --start-period=30s \
    CMD ["python", "-c", "import urllib.request as r; r.build_opener(r.ProxyHandler({})).open('http://127.0.0.1:8765/readyz')"]
ENTRYPOINT ["hub"]
CMD ["serve"]
