FROM python:3.13-slim

COPY pyproject.toml README.md LICENSE /src/
COPY gpirf_core /src/gpirf_core
COPY app /src/app
COPY static /src/static
RUN pip install --no-cache-dir '/src[cluster,par]' \
    && rm -r /src \
    && useradd --create-home --uid 1000 gpirf \
    && install -d -o gpirf /data

USER gpirf
# The demo and the compiled code are kept on the volume, so that they outlive the container.
ENV XDG_CACHE_HOME=/data/.cache NUMBA_CACHE_DIR=/data/.cache/numba
VOLUME /data
WORKDIR /data
EXPOSE 5006
HEALTHCHECK --start-period=60s CMD ["python", "-c", "import urllib.request as u; u.urlopen('http://127.0.0.1:5006/health')"]
ENTRYPOINT ["gpirf", "serve", "--address", "0.0.0.0", "--data-dir", "/data", "--no-browser"]
