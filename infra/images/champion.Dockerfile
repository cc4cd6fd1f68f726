# One champion and its service, with no torch, MLflow or project. It starts only if SWARMCAST_API_KEY is set.
#   docker build -f infra/images/champion.Dockerfile -t my-grid:4 PROJECT
FROM python:3.11.15-slim-bookworm

# A Bento is a tar archive, which ADD unpacks.
# hadolint ignore=DL3020
ADD --chown=10001:10001 champion.bento /bento/
RUN pip install --no-cache-dir --requirement /bento/env/python/requirements.txt \
    && useradd --uid 10001 --create-home swarmcast

ENV BENTOML_DO_NOT_TRACK=true \
    PYTHONUNBUFFERED=1

USER 10001:10001
EXPOSE 3000
HEALTHCHECK --start-period=60s \
    CMD ["python", "-c", "import urllib.request as web; web.urlopen('http://127.0.0.1:3000/readyz')"]
CMD ["bentoml", "serve", "/bento", "--host", "0.0.0.0", "--port", "3000"]
