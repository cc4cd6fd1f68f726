"""Sets the clock of every Python process that has this folder on its PYTHONPATH, such as the stages of a retrain."""

import os
import time

import time_machine

time_machine.travel(time.time() + float(os.environ["CLOCK_OFFSET_SECONDS"])).start()
