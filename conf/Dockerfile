# An image for Spark on Kubernetes. From the top of the checkout:
#
#     make wheel && docker build -f conf/Dockerfile -t YOUR_IMAGE .
#
# Apache's image is Ubuntu 22.04, whose Python 3.10 is too old. So uv fetches another one.
FROM spark:4.0.1-scala2.13-java17-python3-ubuntu

USER root
COPY dist/*.whl constraints.txt jobs/match.py jobs/align.py jobs/clean.py jobs/dedupe.py /opt/hetann/

# The user `spark` has no home, and cannot read root's, where uv would put the Python.
ENV UV_PYTHON_INSTALL_DIR=/opt/hetann/python UV_NO_CACHE=1
# PySpark stays out: Spark puts its own on the path of the driver and the executors.
RUN python3 -m pip install --no-cache-dir uv \
 && echo "pyspark; sys_platform == 'never'" > /opt/hetann/without.txt \
 && uv venv --python 3.11 /opt/hetann/environment \
 && uv pip install --python /opt/hetann/environment --compile-bytecode \
    -c /opt/hetann/constraints.txt --overrides /opt/hetann/without.txt /opt/hetann/*.whl

ENV PYSPARK_PYTHON=/opt/hetann/environment/bin/python NUMBA_CACHE_DIR=/tmp/numba
USER spark
