"""The cleaning and the features of format 1. Released forecasters were trained on them, so they must never change.

To improve one, write the new version beside this package, and give it to the newest format in `FORMATS`.
"""
