"""The workflow on the user's own files.

`listing` finds the files and `batches` groups them into jobs. `detections` finds each file's
changes and `collect` joins them into tables. `labelled` feeds the score and AUC stages.
"""
