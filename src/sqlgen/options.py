"""The choices that the commands and the Python API share."""

LOOPS = ("auto", "procedural", "unrolled")
STAGES = ("all", "fit", "predict")
