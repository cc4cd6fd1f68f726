"""Days of a kind that the user has named, such as a shutdown.

Such days are too few for each member to learn, and would drag down the forecasts that read them. So the members work on
the load of ordinary days: a kind's effect is taken out of the readings, and put into the finished forecast.
"""
