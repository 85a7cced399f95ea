"""The DVC stages. Each reads the settings, calls the library and logs."""

import atexit
import gc
import os

# Here, so that it holds however a stage is started, and before mlflow is imported.
os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
# Or else each stage would end by collecting all that torch and mlflow have imported, which takes over a second.
atexit.register(gc.freeze)
