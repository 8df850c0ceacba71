# Any image with Python 3.11 or later and its venv module will do.
ARG BASE_IMAGE=python:3.12-slim
FROM ${BASE_IMAGE}

ENV PATH=/opt/venv/bin:$PATH PYTHONPATH=/opt/lvemu PYTHONUNBUFFERED=1 PYTHONSAFEPATH=1
WORKDIR /opt/lvemu

# The dependencies come first, so that a change of source does not install them again. Reports are drawn outside.
COPY pyproject.toml constraints.txt ./
RUN python3 -m venv /opt/venv \
 && python -c "import tomllib; print(*tomllib.load(open('pyproject.toml', 'rb'))['project']['dependencies'], sep='\n')" \
    | grep -v -i -e matplotlib -e jinja2 > requirements.txt \
 && pip install --quiet --no-cache-dir --constraint constraints.txt --requirement requirements.txt \
 && printf '#!/bin/sh\nexec python -m launcher "$@"\n' > /opt/venv/bin/lvemu \
 && chmod 755 /opt/venv/bin/lvemu \
 && install -d -o 10001 -g 10001 /data

COPY emu emu
COPY launcher launcher
COPY scenarios scenarios
# An installed scheduler, if `lvemu run` put one there. The first name only keeps the list from being empty.
COPY constraints.txt plugin[s] ./
RUN chmod -R a+rX . && python -m compileall -q .

USER 10001:10001
WORKDIR /data
CMD ["lvemu", "--help"]
